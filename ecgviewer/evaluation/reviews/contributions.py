"""`ecgviewer evaluate contributions`: what propagation and fine-tuning each give to Retrain."""

import argparse
from collections import Counter

import numpy as np

from ecgviewer.adaptation.parts import Parts
from ecgviewer.evaluation.records import add_record_options, analysed, labelled_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.reviews.habits import from_the_start

_MISTAKES = 5
_BEFORE = "no Retrain"
_PARTS = {
    "fine-tuning alone": Parts.FINE_TUNING,
    "propagation alone": Parts.PROPAGATION,
    "both": Parts.BOTH,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    wrong = Counter[str]()
    for record in labelled_records(arguments):
        with analysed(record, arguments.model) as reviewer:
            wrong.update(wrong_labels(reviewer))
    gain = wrong[_BEFORE] - wrong["both"]
    print_table(
        f"Wrong labels after {_MISTAKES} corrections from the start of each record",
        ("with", "wrong labels", "share of the gain"),
        [
            [name, count, f"{(wrong[_BEFORE] - count) / gain:.0%}" if gain > 0 else "-"]
            for name, count in wrong.items()
        ],
    )
    return 0


def wrong_labels(reviewer: SimulatedReviewer) -> dict[str, int]:
    """After the corrections, and then after a Retrain with each choice of parts."""
    study = reviewer.study
    reviewer.correct(from_the_start, _MISTAKES, np.random.default_rng(0), mark_seen=True)
    wrong = {_BEFORE: reviewer.wrong_labels()}
    for name, parts in _PARTS.items():
        with reviewer.trying():
            if study.new_corrections:
                study.start_retrain(parts).wait()
            wrong[name] = reviewer.wrong_labels()
    return wrong
