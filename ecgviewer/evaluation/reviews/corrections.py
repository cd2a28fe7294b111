"""`ecgviewer evaluate corrections`: what Retrain gains for each way of correcting mistakes."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgviewer.core.labels import Group
from ecgviewer.evaluation.records import add_record_options, analysed, labelled_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.ec57 import Counts
from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.reviews.habits import HABITS
from ecgviewer.workspace.open_study import passing_copy

#: Each reviewer's habit, and whether the program is told what was read.
REVIEWERS = {
    "start-seen": ("start", True),
    "start": ("start", False),
    "scattered": ("scattered", False),
    "overlooking-seen": ("overlooking", True),
    "only-v-seen": ("only-v", True),
    "only-v": ("only-v", False),
    "only-s-seen": ("only-s", True),
    "only-s": ("only-s", False),
    "templates": ("templates", False),
}
#: A patient with more new wrong labels than this share of the beats has been harmed.
_HARM = 0.002


@dataclass(frozen=True)
class _Result:
    """One round on one record."""

    record: str
    beats: int
    before: int
    after: int
    counts_before: Counts
    counts_after: Counts
    #: None if there was nothing to correct.
    applied: bool | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument(
        "--reviewers",
        nargs="+",
        choices=REVIEWERS,
        default=list(REVIEWERS),
        metavar="NAME",
        help=f"of {', '.join(REVIEWERS)} (default: all)",
    )
    for flag, default, text in (
        ("--mistakes", 5, "mistakes, or templates, to put right in a round"),
        ("--rounds", 1, "rounds of correcting and Retrain"),
        ("--answers", 0, "questions to answer in each round, after the corrections"),
        ("--seed", 0, "for the reviewers who choose at random"),
    ):
        parser.add_argument(
            flag, type=_count, default=default, metavar="N", help=f"{text} (default: {default})"
        )
    parser.add_argument("--by-record", action="store_true", help="also list each record")


def run(arguments: argparse.Namespace) -> int:
    results: dict[str, list[_Result]] = defaultdict(list)
    for record in labelled_records(arguments):
        with analysed(record, arguments.model) as first:
            for name in arguments.reviewers:
                with passing_copy(first.study) as study:
                    for number, result in enumerate(
                        _rounds(SimulatedReviewer(study), name, arguments)
                    ):
                        results[f"{name}, round {number + 1}" if number else name].append(result)
    for name, by_record in results.items() if arguments.by_record else ():
        rows = [[one.record, one.beats, one.before, one.after] for one in by_record]
        print_table(name, ("record", "beats", "wrong before", "after"), rows)
    print_table(
        "Wrong labels in whole records, after the corrections and then after Retrain",
        ("reviewer", "before", "after", "ratio", "V Se before", "after", "applied", "harmed"),
        [_row(name, by_record) for name, by_record in results.items()],
    )
    return 0


def _rounds(
    reviewer: SimulatedReviewer, name: str, arguments: argparse.Namespace
) -> Iterator[_Result]:
    study, (habit, mark_seen) = reviewer.study, REVIEWERS[name]
    random = np.random.default_rng(arguments.seed)
    for _ in range(arguments.rounds):
        reviewer.correct(HABITS[habit], max(arguments.mistakes, 1), random, mark_seen=mark_seen)
        reviewer.answer_questions(arguments.answers)
        before, counts = reviewer.wrong_labels(), reviewer.score(start_s=0).counts
        applied = study.retrain().trial.better if study.new_corrections else None
        after, new_counts = reviewer.wrong_labels(), reviewer.score(start_s=0).counts
        beats = counts.sensitivity().total
        yield _Result(study.recording.path.stem, beats, before, after, counts, new_counts, applied)


def _row(name: str, results: list[_Result]) -> list[object]:
    before, after = sum(one.before for one in results), sum(one.after for one in results)
    tried = [one.applied for one in results if one.applied is not None]
    harmed = [
        f"{one.record} +{one.after - one.before}"
        for one in results
        if one.after - one.before > _HARM * one.beats
    ]
    return [
        name,
        before,
        after,
        f"{after / before:.2f}" if before else "-",
        sum((one.counts_before for one in results), Counts()).sensitivity(Group.V).text(2),
        sum((one.counts_after for one in results), Counts()).sensitivity(Group.V).text(2),
        f"{sum(tried)} of {len(tried)}",
        ", ".join(harmed) or "none",
    ]


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)
