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
