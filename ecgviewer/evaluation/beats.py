"""`ecgviewer evaluate beats`: EC57 tables from the raw signal, with and without a reviewer."""

import argparse
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import Group
from ecgviewer.core.libraries import require
from ecgviewer.evaluation.calibration import ScoredCalls, print_calibration
from ecgviewer.evaluation.figures.card_figures import card_figures, check_records, store_figures
from ecgviewer.evaluation.figures.patients import Cohort, PatientScore
from ecgviewer.evaluation.figures.spread import print_over_models
from ecgviewer.evaluation.records import (
    DOMINANT_S,
    ScoredRecords,
    add_record_options,
    analysed,
    snapshot_of,
)
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.ec57 import Counts
from ecgviewer.findings.score_tables import print_scores, print_table
from ecgviewer.formats.atomic import replacing
from ecgviewer.workspace.current import current_workspace

_UNAIDED = "No answers"
_NORMAL = "Normal recordings with no beat labels"
_QUESTIONS = "questions"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser, several_models=True)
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
    parser.add_argument(
        "--store",
        action="store_true",
        help="write the figures into the model's file, for the Models tab",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        require("matplotlib", "--plot")
    models = [current_workspace().models.path(name) for name in arguments.model or [None]]
    if arguments.plot and len(models) > 1:
        raise EcgViewerError("--plot draws the curve of one model, and was given several")
    records = ScoredRecords.chosen(arguments)
    if arguments.store:
        check_records(records)
    by_model = []
    for model in models:
        if len(models) > 1:
            print(f"\n==== {model} ====")
        by_model.append(results := _score(model, records, arguments))
        results.print()
        if arguments.store:
            _store(model, records, results, arguments)
        if arguments.plot:
            save_learning_curve(arguments.plot, results.curves)
    if len(models) > 1:
        for trial in by_model[0].cohorts:
            cohorts = (results.cohorts[trial] for results in by_model)
            figures = [[*cohort.headline(), *cohort.runs()] for cohort in cohorts]
            print_over_models(f"{trial}: over the {len(models)} models", figures)
    return 0


def _score(model: Path, records: ScoredRecords, arguments: argparse.Namespace) -> "_Results":
    results = _Results()
    for record in records.labelled:
        with analysed(record, str(model), one_lead=arguments.one_lead) as reviewer:
            _try_all(reviewer, arguments, results)
    for record in records.normal:
        score = PatientScore.of_normal(snapshot_of(record, str(model)))
        results.cohorts[_NORMAL].scores[record.stem] = score
    return results


def _store(
    model: Path, records: ScoredRecords, results: "_Results", arguments: argparse.Namespace
) -> None:
    most, cohorts = max(arguments.answers, default=0), results.cohorts
    answered = (most, cohorts[_answered(most, _QUESTIONS)]) if most > 0 else None
    normal = cohorts.get(_NORMAL, Cohort())
    figures = card_figures(
        records.labelled, cohorts[_UNAIDED], normal, answered, one_lead=arguments.one_lead
    )
    store_figures(model, figures)
    print(f"\nStored in {model}:", *map(": ".join, figures.items()), sep="\n")


def _answered(count: int, way: str) -> str:
    return f"{count} {way} answered, then Retrain"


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
        (_QUESTIONS, arguments.answers, lambda: reviewer.answer_questions(1)),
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
                    retrain_and_score(_answered(count, way))
    if arguments.first_minutes:
        with reviewer.trying():
            reviewer.label_first(arguments.first_minutes)
            retrain_and_score(f"First {arguments.first_minutes:g} minutes labelled, then Retrain")


class _Results:
    def __init__(self) -> None:
        self.cohorts: dict[str, Cohort] = defaultdict(Cohort)
        self.calls: dict[str, list[ScoredCalls]] = defaultdict(list)
        #: For each record: the estimate of wrong labels, their true number, and the advice.
        self.outlooks: dict[str, list[tuple[float, int, bool]]] = defaultdict(list)
        #: Errors over all records after each number of answers, before any Retrain.
        self.curves: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))

    def add(self, trial: str, reviewer: SimulatedReviewer) -> None:
        study, scored = reviewer.study, reviewer.score()
        score = PatientScore.against(reviewer.reference, study.snapshot())
        self.cohorts[trial].scores[study.recording.path.stem] = score
        self.calls[trial].append(ScoredCalls.of(study.beats, scored))
        # The estimate is about the labels of the whole recording, so it is held against those.
        wrong = reviewer.wrong_labels()
        outlook = study.guide.outlook()
        self.outlooks[trial].append((outlook.wrong_labels, wrong, outlook.worth_asking))

    def print(self) -> None:
        for trial, cohort in self.cohorts.items():
            if trial != _NORMAL:
                self._print_records(trial, cohort.counts)
            cohort.print(trial)
        if self.calls:
            self._print_confidence()

    def _print_records(self, trial: str, by_record: dict[str, Counts]) -> None:
        print_scores(trial, by_record, DOMINANT_S)
        gross = sum(by_record.values(), Counts())
        if gross.sensitivity(Group.Q).total > gross.sensitivity().total / 10:
            print(f"Paced and unclassifiable beats, Se/+P: {gross.text(Group.Q)}")
        if trial != _UNAIDED:
            print_harm(self.cohorts[_UNAIDED].counts, by_record)

    def _print_confidence(self) -> None:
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
