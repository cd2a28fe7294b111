"""Ochiai's protocol: five folds by record, 1D and 2D filters, with and without pre-training.

Departures from the paper:
- It gives no kernel size (ours is 7), folds (ours are random) or window (ours reaches halfway to
  each neighbour).
- It does not define its filters. Here a 2D filter spans both leads, and a 1D filter sees one.
- It gives no numbers of epochs. Our default is brief, and `--effort 3` comes nearer to its figures.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.findings.score_tables import print_table
from ecgviewer.papers.cdae.network import Cdae
from ecgviewer.papers.cdae.training import CdaeSettings, fit
from ecgviewer.papers.common.examples import (
    AAMI_CLASSES,
    Examples,
    read_examples,
    symbols_of,
)
from ecgviewer.papers.common.experiment import (
    Confusion,
    Experiment,
    class_figures,
    percent,
    print_confusion,
    se_and_ppv,
)
from ecgviewer.papers.common.fitting import confusion, predict

_FOLDS = 5
_SYMBOLS = symbols_of(AAMI_CLASSES)
#: Tables 3 and 4: accuracy, sensitivity, specificity and positive predictivity.
_PAPER = {
    "plain CNN 1d": {"V": "95.1 83.4 96.1 71.9", "S": "93.9 11.7 96.6 10.8"},
    "plain CNN 2d": {"V": "94.7 77.1 96.2 77.1", "S": "96.2 15.3 98.8 23.1"},
    "CDAE 1d": {"V": "95.1 80.1 96.4 74.0", "S": "94.7 15.4 97.1 23.4"},
    "CDAE 2d": {"V": "95.7 84.7 96.6 74.8", "S": "96.6 4.8 99.3 21.4"},
}


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(CdaeSettings())
    headers = experiment.records("ds1", "ds2")
    beats = read_examples(headers, Cdae.window, AAMI_CLASSES)
    folds = experiment.random_parts(len(headers), *[1 / _FOLDS] * (_FOLDS - 1))
    variants = [chosen]
    if experiment.variants:
        variants += [
            replace(chosen, filters=filters, pretraining_steps=steps)
            for filters in ("2d", "1d")
            for steps in (chosen.pretraining_steps, 0)
        ]
    fold = np.empty(len(beats), np.intp)
    for number, records in enumerate(folds):
        fold[np.isin(beats.record, records)] = number
    calls = {_name(each): _cross_validate(each, beats, fold) for each in dict.fromkeys(variants)}
    results = {name: _by_part(beats, called, fold) for name, called in calls.items()}
    print_confusion(f"{_name(chosen)}, all folds", np.sum(results[_name(chosen)], 0), _SYMBOLS)
    by_record = _by_part(beats, calls[_name(chosen)], beats.record)
    _print_spread(results[_name(chosen)], by_record, headers)
    for symbol in "VS":
        rows = []
        for name, matrices in results.items():
            figures = [class_figures(matrix, _SYMBOLS.index(symbol)) for matrix in matrices]
            means = np.ma.masked_invalid(figures).mean(axis=0).filled(np.nan)
            rows.append([name, *map(percent, means), _PAPER[name][symbol]])
        columns = ("network", "Acc", "Se", "Sp", "+P", "paper")
        print_table(f"{symbol} against the rest, mean over the folds", columns, rows)


def _name(settings: CdaeSettings) -> str:
    return f"{'CDAE' if settings.pretraining_steps else 'plain CNN'} {settings.filters}"


def _cross_validate(
    settings: CdaeSettings, beats: Examples, fold: NDArray[np.intp]
) -> NDArray[np.int64]:
    """Each beat's class from the network that was trained without its fold."""
    called = np.empty_like(beats.labels)
    for number in range(_FOLDS):
        training = beats.take(fold != number)
        network = fit(settings, training, training.windows, _SYMBOLS)
        called[fold == number] = predict(network, beats.windows[fold == number])
    return called


def _by_part(beats: Examples, called: NDArray[np.int64], part: NDArray[np.intp]) -> list[Confusion]:
    return [
        confusion(beats.labels[part == number], called[part == number], len(_SYMBOLS))
        for number in np.unique(part)
    ]


def _print_spread(
    by_fold: list[Confusion], by_record: list[Confusion], headers: list[Path]
) -> None:
    """Print the V figures of each fold, and the records with the most false and missed V beats.

    A few patients make most of the mistakes, so much depends on how the folds fall.
    """
    v = _SYMBOLS.index("V")
    print("V Se/+P by fold:", *(se_and_ppv(matrix, v) for matrix in by_fold))
    for mistake, axis in (("false", 0), ("missed", 1)):
        counts = np.array([matrix.sum(axis)[v] - matrix[v, v] for matrix in by_record])
        worst = ", ".join(f"{counts[i]} in {headers[i].stem}" for i in np.argsort(-counts)[:3])
        print(f"Of {counts.sum()} {mistake} V: {worst}")
