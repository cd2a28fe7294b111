"""The random split of beats that both of Yan's experiments use."""

from dataclasses import dataclass

import numpy as np

from ecgviewer.papers.common.examples import (
    EC57_CLASSES,
    Classes,
    Examples,
    read_examples,
)
from ecgviewer.papers.common.experiment import Experiment
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.windows import WindowShape


@dataclass(frozen=True)
class RandomSplit:
    """Beats dealt at random into three parts, so that every patient has beats in each."""

    #: Half the beats. Their labels train no network.
    pretraining: Examples
    #: A third of them.
    fine_tuning: Examples
    #: The last sixth.
    test: Examples
    #: The pre-training half, and svdb in place of the paper's private recordings.
    unlabelled: Signal


def split_beats(experiment: Experiment, shape: WindowShape, classes: Classes) -> RandomSplit:
    pool = experiment.records("training", "validation", database="svdb")
    beats = read_examples(experiment.records("ds1", "ds2"), shape, classes)
    first, second, third = map(beats.take, experiment.random_parts(len(beats), 1 / 2, 1 / 3))
    unlabelled = np.concatenate([first.windows, read_examples(pool, shape, EC57_CLASSES).windows])
    return RandomSplit(first, second, third, unlabelled)
