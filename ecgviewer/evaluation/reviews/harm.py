"""`ecgviewer evaluate harm`: what lopsided corrections and a wrong answer do to the other beats."""

import argparse
from collections import defaultdict
from functools import partial

import numpy as np

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.evaluation.records import add_record_options, analysed, labelled_records
from ecgviewer.evaluation.reviews.answers import wrong_symbol
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.reviews.habits import lopsided

_CORRECTIONS = 5
_ANSWERS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    random = np.random.default_rng(0)
    # For each trial and record: its name, its beats, and the errors that the trial added.
    added: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    for record in labelled_records(arguments):
        with analysed(record, arguments.model) as reviewer:
            beats = reviewer.score().counts.sensitivity().total
            for group in (Group.V, Group.S):
                if (swung := _swing(reviewer, group, random)) is not None:
                    trial = f"{_CORRECTIONS} {group.name} labelled: more false {group.name}"
                    added[trial].append((record.stem, beats, swung))
            trial = f"1 of {_ANSWERS} answers wrong: more errors"
            added[trial].append((record.stem, beats, _cost_of_a_slip(reviewer, random)))
    print_table(
        "Each trial ends with Retrain",
        ("", "records", "beats", "added", "median", "worst record"),
        [_row(trial, results) for trial, results in added.items()],
    )
    return 0


def _swing(reviewer: SimulatedReviewer, group: Group, random: np.random.Generator) -> int | None:
    """How many false calls of `group` are added by labelling only beats of it, and Retrain."""
    if not np.any(groups_of(reviewer.true_symbols()) == group):
        return None
    before = _false_calls(reviewer, group)
    with reviewer.trying():
        reviewer.correct(partial(lopsided, group), _CORRECTIONS, random)
        if reviewer.study.new_corrections:
            reviewer.study.retrain()
        return _false_calls(reviewer, group) - before


def _false_calls(reviewer: SimulatedReviewer, group: Group) -> int:
    hits, total = reviewer.score().counts.predictivity(group)
    return total - hits


def _cost_of_a_slip(reviewer: SimulatedReviewer, random: np.random.Generator) -> int:
    """How many errors are added when one answer, chosen at random, names the wrong group."""
    study, slip_at, errors = reviewer.study, int(random.integers(_ANSWERS)), []
    with reviewer.trying():
        reviewer.answer_questions(slip_at)
        sample = study.next_question()
        if sample is None:
            return 0
        right = reviewer.true_symbol(sample)
        for symbol in (right, wrong_symbol(right, random)):
            with reviewer.trying():
                study.answer(sample, symbol)
                reviewer.answer_questions(_ANSWERS - slip_at - 1)
                study.retrain()
                errors.append(reviewer.score().counts.errors)
    return errors[1] - errors[0]


def _row(trial: str, results: list[tuple[str, int, int]]) -> list[object]:
    _, beats, added = zip(*results, strict=True)
    name, size, worst = max(results, key=lambda result: result[2] / max(result[1], 1))
    share = worst / max(size, 1)
    return [
        trial,
        len(results),
        sum(beats),
        sum(added),
        np.median(added),
        f"{name}: {worst:+} ({share:.2%})",
    ]
