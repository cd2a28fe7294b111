"""`ecgviewer evaluate beats`: EC57 tables from the raw signal, with and without a reviewer."""

import argparse
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgviewer.core.labels import Group
from ecgviewer.evaluation.calibration import ScoredCalls, print_calibration
from ecgviewer.evaluation.libraries import require
from ecgviewer.evaluation.records import DOMINANT_S, add_record_options, analysed, chosen_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.ec57 import Counts
from ecgviewer.findings.score_tables import print_scores, print_table
from ecgviewer.formats.atomic import replacing

_UNAIDED = "No answers"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument(
        "--answers",
        type=int,
        nargs="+",
        default=[],
        metavar="N",
        help="answer N questions, Retrain",
    )
    parser.add_argument("--random", type=int, metavar="N", help="answer N random beats, Retrain")
    parser.add_argument(
        "--first-minutes", type=float, metavar="M", help="label the first M minutes, Retrain"
    )
    parser.add_argument("--one-lead", action="store_true", help="use only the first lead")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="errors against answers")


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        require("matplotlib", "--plot")
    results = _Results()
    for record in chosen_records(arguments):
        with analysed(record, arguments.model, one_lead=arguments.one_lead) as reviewer:
            _try_all(reviewer, arguments, results)
    results.print()
    if arguments.plot:
        save_learning_curve(arguments.plot, results.curves)
    return 0


def _try_all(
    reviewer: SimulatedReviewer, arguments: argparse.Namespace, results: "_Results"
) -> None:
    def retrain_and_score(trial: str) -> None:
        with reviewer.trying():
            if reviewer.study.new_corrections:
                reviewer.study.retrain()
            results.add(trial, reviewer)

    results.add(_UNAIDED, reviewer)
    random = np.random.default_rng(0)
    for way, stops, answer in (
        ("questions", arguments.answers, lambda: reviewer.answer_questions(1)),
        ("random beats", [arguments.random or 0], lambda: reviewer.answer_at_random(1, random)),
    ):
        if max(stops, default=0) < 1:
            continue
        with reviewer.trying():
            results.curves[way][0] += reviewer.score().counts.errors
            for count in range(1, max(stops) + 1):
                answer()
                results.curves[way][count] += reviewer.score().counts.errors
                if count in stops:
                    retrain_and_score(f"{count} {way} answered, then Retrain")
    if arguments.first_minutes:
        with reviewer.trying():
            reviewer.label_first(arguments.first_minutes)
            retrain_and_score(f"First {arguments.first_minutes:g} minutes labelled, then Retrain")


class _Results:
    def __init__(self) -> None:
        self.counts: dict[str, dict[str, Counts]] = defaultdict(dict)
        self.calls: dict[str, list[ScoredCalls]] = defaultdict(list)
        #: For each record: the estimate of wrong labels, their true number, and the advice.
        self.outlooks: dict[str, list[tuple[float, int, bool]]] = defaultdict(list)
        #: Errors over all records after each number of answers, before any Retrain.
        self.curves: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))

    def add(self, trial: str, reviewer: SimulatedReviewer) -> None:
        study, scored = reviewer.study, reviewer.score()
        self.counts[trial][study.recording.path.stem] = scored.counts
        self.calls[trial].append(ScoredCalls.of(study.beats, scored))
        # The estimate is about the labels of the whole recording, so it is held against those.
        wrong = reviewer.wrong_labels()
        outlook = study.guide.outlook()
        self.outlooks[trial].append((outlook.wrong_labels, wrong, outlook.worth_asking))

    def print(self) -> None:
        for trial, by_record in self.counts.items():
            print_scores(trial, by_record, DOMINANT_S)
            gross = sum(by_record.values(), Counts())
            if gross.sensitivity(Group.Q).total > gross.sensitivity().total / 10:
                print(f"Paced and unclassifiable beats, Se/+P: {gross.text(Group.Q)}")
            if trial != _UNAIDED:
                print_harm(self.counts[_UNAIDED], by_record)
        print_calibration("Confidence with no answers", self.calls[_UNAIDED])
        print_table(
            "The estimate of wrong labels, against the truth",
            ("", "estimated", "true", "median gap", "within 2x or 5", "told to stop", "left there"),
            [_outlook_row(trial, outlooks) for trial, outlooks in self.outlooks.items()],
        )
        for way, curve in self.curves.items():
            print(f"\nErrors after 0, 1, 2... {way}, before Retrain:", *curve.values())


def print_harm(before: dict[str, Counts], after: dict[str, Counts]) -> None:
    added = {name: counts.errors - before[name].errors for name, counts in after.items()}
    worse = [
        f"{name} (+{count}, {count / max(before[name].sensitivity().total, 1):.2%} of its beats)"
        for name, count in added.items()
        if count > 0
    ]
    print("Records with more errors than they began with:", ", ".join(worse) or "none")


def _outlook_row(trial: str, outlooks: list[tuple[float, int, bool]]) -> list[object]:
    estimated, true, go_on = (np.array(column) for column in zip(*outlooks, strict=True))
    close = (abs(estimated - true) <= 5) | ((estimated <= 2 * true) & (true <= 2 * estimated))
    return [
        trial,
        round(estimated.sum()),
        true.sum(),
        f"{np.median(abs(estimated - true)):.1f}",
        f"{close.sum()}/{len(true)}",
        f"{np.sum(~go_on)}/{len(true)}",
        true[~go_on].sum(),
    ]


def save_learning_curve(path: Path, curves: Mapping[str, Mapping[int, int]]) -> None:
    """Plot errors against answers, with one of `curves` for each way of choosing beats."""
    from matplotlib.figure import Figure  # an optional dependency

    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for (way, curve), style in zip(curves.items(), ("o-", "s--"), strict=False):
        axes.plot(list(curve), list(curve.values()), style, markersize=3.5, label=way)
    axes.set(
        xlabel="Answers in each record", ylabel="Wrong, missed and extra beats", ylim=(0, None)
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix.lstrip(".") or "svg")
