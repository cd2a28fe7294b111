"""Wu's protocol: train on DS1, test on DS2, at the reference beats, in four classes.

Departures from the paper:
- Its tables disagree, so we compare with tables 3 and 5. "Before fine-tuning" trains the softmax
  alone.
- It gives no widths for the median filters (ours are 200 and 600 ms) and no learning rates.
- Its equations 2 and 9 differ in the power of σ. Inputs are standardised here, so σ is 1.
- It trains each RBM for 50 epochs and fine-tunes for 200. We take 1, and 2 of Adam.
- As described, the network takes many of a new patient's normal beats for V. So the usual beat is
  removed, and the paper's form is a variant.
"""

from dataclasses import replace
from itertools import product

from ecgviewer.findings.score_tables import print_table
from ecgviewer.papers.common.examples import AAMI_CLASSES, Examples, read_examples
from ecgviewer.papers.common.experiment import (
    Confusion,
    Experiment,
    accuracy,
    percent,
    print_confusion,
)
from ecgviewer.papers.common.fitting import fine_tune, score
from ecgviewer.papers.common.windows import WindowShape
from ecgviewer.papers.dbn.network import SHAPES
from ecgviewer.papers.dbn.training import DbnSettings, pretrain, with_softmax_only

_SYMBOLS = "NSVF"
#: Table 3, in per cent, for CD and PCD.
_PAPER_ERRORS = {1: (7.07, 6.86), 2: (7.69, 7.51), 3: (6.87, 6.80), 4: (6.95, 6.98)}


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(DbnSettings())
    training, test = _read(experiment, chosen.window)
    main = _train_and_test(chosen, training, test)
    _print_tables(chosen, main[1])
    if not experiment.variants:
        return
    rows = []
    for shape, (column, sampler) in product(SHAPES, enumerate(("cd", "pcd"))):
        settings = replace(chosen, shape=shape, sampler=sampler)
        matrices = main if settings == chosen else _train_and_test(settings, training, test)
        paper = f"{_PAPER_ERRORS[shape][column]:.2f}"
        rows.append([f"DBN-{shape} {sampler.upper()}", *map(_error, matrices), paper])
    print_table("Table 3, error in %", ("network", "before fine-tuning", "after", "paper"), rows)
    other = replace(chosen, usual_beat="kept" if chosen.window.relative else "removed")
    _print_tables(other, _train_and_test(other, *_read(experiment, other.window))[1])


def _print_tables(settings: DbnSettings, matrix: Confusion) -> None:
    title = f"Tables 4 and 5, DBN-{settings.shape}, usual beat {settings.usual_beat}"
    print_confusion(f"{title} (paper: 93.20%)", matrix, _SYMBOLS)


def _read(experiment: Experiment, shape: WindowShape) -> list[Examples]:
    splits = [experiment.records(split) for split in ("ds1", "ds2")]
    return [read_examples(headers, shape, AAMI_CLASSES[: len(_SYMBOLS)]) for headers in splits]


def _train_and_test(
    settings: DbnSettings, training: Examples, test: Examples
) -> tuple[Confusion, Confusion]:
    network = pretrain(settings, training.windows, _SYMBOLS)
    before = score(with_softmax_only(network, training, settings), test)
    fine_tune(network, training, settings, mixed=True)
    return before, score(network, test)


def _error(matrix: Confusion) -> str:
    return percent(1 - accuracy(matrix), 2)
