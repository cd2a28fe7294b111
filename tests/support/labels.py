"""Short ways to look at a study's labels."""

import numpy as np


def labels(study):
    """Sample to symbol."""
    return dict(zip(study.beats.sample.tolist(), study.beats.symbol.tolist(), strict=True))


def surest(study, symbol, count=1):
    """The samples of the undecided beats with this label that the model is surest of."""
    beats = study.beats
    among = np.flatnonzero((beats.symbol == symbol) & ~beats.decided)
    return beats.sample[among[np.argsort(-beats.confidence[among])[:count]]].tolist()


def teach_half_of_v(study):
    """Relabel every other V beat as aberrated atrial. Returns the samples of the rest."""
    ventricular = study.beats.sample[study.beats.symbol == "V"]
    study.relabel(ventricular[::2], "a")
    return ventricular[1::2]
