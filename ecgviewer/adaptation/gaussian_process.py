"""What a few answers say about a patient's other beats: a Gaussian process at each fork.

Its prior mean is the network's log odds, so an answer that agrees with a sure network changes next
to nothing, and beats unlike every answered one keep their labels. The same code runs on NumPy
arrays in a review and on torch tensors, with a leading batch axis, when the settings are fitted.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ecgviewer.adaptation.forks import FORKS, Array, sigmoid
from ecgviewer.adaptation.sure_calls import Denied
from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.stored.model_file import read_model

GUIDE = RESOURCES / "parts" / "guide.safetensors"

#: Smaller exponents give numbers that processors are slow with.
_FARTHEST = -30
_NEWTON_STEPS = 9
#: Newton's method on a logistic loss swings between the two flat ends unless it is held back.
_LONGEST_STEP = 2.0


class GuideSettings(NamedTuple):
    """The process's settings, as `ecgviewer train guide` fits them. All are positive."""

    #: (kernels, traits): how much a difference in each trait sets two beats apart.
    metric: Array
    #: (1,): the first kernel also fades with the time between two beats.
    fading_s: Array
    #: (forks, kernels): the variance of a correction that look-alikes share.
    shared: Array
    #: (forks, traits): the variance of one that grows along a trait, such as earliness.
    sloped: Array
    #: (forks, 1): the variance of one that all the patient's beats share.
    overall: Array
    #: (forks, 1): the variance of one that is a single beat's, which absorbs slips.
    own: Array
    #: (forks, 1): a sure network that errs is far off, so corrections grow with its log odds.
    growth: Array
    #: (forks, 1): the log odds that an answered beat is pushed towards.
    margin: Array
    #: (2,): the log odds of "not a beat" are -(slope x the detector's log odds + offset).
    detector: Array


@cache
def shipped_settings() -> GuideSettings:
    return GuideSettings(**{name: np.exp(logs) for name, logs in read_model(GUIDE)[1].items()})


class Points(NamedTuple):
    """Some beats of one recording."""

    #: (beats, dimensions)
    traits: Array
    #: (forks, beats): the network's log odds.
    log_odds: Array
    #: (beats,)
    time_s: Array

    def take(self, rows: Array) -> "Points":
        return Points(self.traits[rows], self.log_odds[:, rows], self.time_s[rows])


class Prior:
    """How the network's errors on the beats of one recording go together."""

    def __init__(self, xp: Any, settings: GuideSettings, scales: Array) -> None:
        """`scales` (traits, dimensions) weighs each dimension within each trait."""
        self.xp, self.settings = xp, settings
        self._metric, self.sloped = settings.metric @ scales, settings.sloped @ scales

    def size(self, points: Points) -> Array:
        return self.xp.sqrt(1 + self.settings.growth * points.log_odds**2)

    def own_variance(self, points: Points) -> Array:
        return self.settings.own * self.size(points) ** 2

    def closeness(self, some: Points, others: Points) -> Array:
        """Shape (kernels, some, others): 1 for twins, falling to 0."""
        ours, theirs = some.traits[..., None, :, :], others.traits.mT
        scaled = ours * self._metric[..., None, :]
        *batch, kernels, rows, dimensions = scaled.shape
        products = (2 * scaled).reshape(*batch, kernels * rows, dimensions) @ theirs
        nearness = products.reshape(*batch, kernels, rows, theirs.shape[-1])
        nearness -= (scaled * ours).sum(-1)[..., None]
        nearness -= (self._metric @ (theirs * theirs))[..., None, :]
        apart_s = abs(some.time_s[..., None] - others.time_s[..., None, :])
        nearness[..., 0, :, :] -= apart_s / self.settings.fading_s
        if self.xp is np:  # a day's beats would spend most of their time on fresh memory
            return np.exp(nearness.clip(_FARTHEST, 0, out=nearness), out=nearness)
        return nearness.clip(_FARTHEST, 0).exp()

    def covariance(self, some: Points, others: Points) -> Array:
        """Shape (forks, some, others), without each beat's own variance."""
        closeness = self.closeness(some, others)
        *batch, kernels, rows, columns = closeness.shape
        shared = self.settings.shared @ closeness.reshape(*batch, kernels, -1)
        along = some.traits[..., None, :, :] * self.sloped[..., None, :]
        plain = shared.reshape(*batch, FORKS, rows, columns) + self.settings.overall[..., None]
        plain = plain + along @ others.traits.mT[..., None, :, :]
        return plain * self.size(some)[..., None] * self.size(others)[..., None, :]


class Posterior:
    """The likeliest correction, given `answers` (forks, answered) as in `PATHS`."""

    def __init__(self, prior: Prior, answered: Points, answers: Array) -> None:
        xp, start = prior.xp, answered.log_odds
        self.prior, self._answered, self._answers = prior, answered, answers
        identity = xp.eye(answers.shape[-1], dtype=start.dtype)
        gram = prior.covariance(answered, answered)
        gram = gram + identity * prior.own_variance(answered)[..., None]
        log_odds = answers * (answers * start).clip(2, None)
        for _ in range(_NEWTON_STEPS):
            unmet = sigmoid(xp, prior.settings.margin - answers * log_odds)
            curvature = abs(answers) * unmet * (1 - unmet)
            system = identity + curvature[..., None] * gram
            wanted = curvature * (log_odds - start) + answers * unmet
            pulls = xp.linalg.solve(system, wanted[..., None])
            step = start + (gram @ pulls)[..., 0] - log_odds
            log_odds = log_odds + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        self._system, self._curvature = system, curvature
        self._pulls = pulls[..., 0] * prior.size(answered)

    @property
    def denied(self) -> Denied:
        return Denied.of(self._answered.log_odds, self._answers)

    def log_odds(self, points: Points) -> Array:
        """Shape (forks, beats). The sums run over the answers first, which is much the faster."""
        prior, pulls = self.prior, self._pulls
        closeness = prior.closeness(self._answered, points)
        weights = prior.settings.shared[..., None] * pulls[..., None, :]
        *batch, kernels, answered, beats = closeness.shape
        pairs = kernels * answered
        shift = weights.reshape(*batch, FORKS, pairs) @ closeness.reshape(*batch, pairs, beats)
        shift = shift + (pulls @ self._answered.traits * prior.sloped) @ points.traits.mT
        shift = shift + prior.settings.overall * pulls.sum(-1)[..., None]
        return points.log_odds + shift * prior.size(points)

    def covariance(self, some: Points, others: Points) -> Array:
        """What is left of the prior's covariance, by Laplace's approximation."""
        prior = self.prior
        if not self._pulls.shape[-1]:
            return prior.covariance(some, others)
        ours, theirs = (prior.covariance(self._answered, points) for points in (some, others))
        explained = prior.xp.linalg.solve(self._system, self._curvature[..., None] * ours)
        return prior.covariance(some, others) - explained.mT @ theirs
