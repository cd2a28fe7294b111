"""A made-up recording, in which it is known which beats belong together."""

import numpy as np

from ecgviewer.adaptation.following import unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.training.reviews.unseen_patients import Labelled

USUAL, ODD, STRAY = np.arange(0, 600), np.arange(600, 700), np.arange(700, 701)


def made_up(odd_is_normal=0.8, odd_detection=0.999, truth_of_odd="V"):
    """600 usual beats, 100 of another shape that the model leans to call N, and a stray."""
    random = np.random.default_rng(0)
    kind = np.repeat([0, 1, 2], [len(USUAL), len(ODD), len(STRAY)])
    features, shape = (
        (random.normal(size=(3, size))[kind] + 0.2 * random.normal(size=(701, size))) * scale
        for size, scale in ((64, 1), (16, 0.25))
    )
    normal = np.array([0.999, odd_is_normal, 0.55])[kind]
    probabilities = np.zeros((701, 5), np.float32)
    probabilities[:, 0], probabilities[:, 2] = normal, 1 - normal
    return Labelled(
        np.arange(701) * 0.8,
        np.float32([0.999, odd_detection, 0.999])[kind],
        probabilities,
        features.astype(np.float16),
        shape.astype(np.float16),
        kind.astype(np.int32),
        np.array(["N", truth_of_odd, "N"])[kind],
    )


def likeness_of(beats):
    log_odds = unaided_log_odds(shipped_settings(), beats.probabilities, beats.detection)
    return Likeness(beats.features, beats.shape, beats.time_s, log_odds)
