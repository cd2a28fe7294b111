"""Works out what the reviewer's corrections, and what they read, say about the other beats."""

from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.forks import group_probabilities
from ecgviewer.adaptation.gaussian_process import Points
from ecgviewer.adaptation.likeness import Likeness, pieces_of, thinned
from ecgviewer.adaptation.propagation_net import DECISIONS, Batch, PropagationNet
from ecgviewer.core.labels import Group
from ecgviewer.core.product import RESOURCES
from ecgviewer.networks.threads import in_threads
from ecgviewer.networks.weights import load_network

PROPAGATION = RESOURCES / "parts" / "propagation.safetensors"

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

#: How many read beats, and how many unread ones, are exemplars.
_EXEMPLARS = 256
_MOST_COMPARED = 32
#: Whoever corrects a beat is likely to have read about this far to each side.
_BESIDE_S = 6
#: A beat of less interest than this is sure, common, and unlike every correction.
_SETTLED = 0.07
_BEATS_AT_ONCE = 512


@cache
def shipped_propagation() -> PropagationNet:
    return load_network(PROPAGATION, PropagationNet)[0]


class Exemplars:
    """A weighted sample of a recording's beats, which stands for all that is known of it."""

    def __init__(
        self,
        likeness: Likeness,
        log_odds: Floats,
        evidence: Evidence,
        random: np.random.Generator,
        size: int = _EXEMPLARS,
    ) -> None:
        """`log_odds` (forks, beats) are the network's, after following the answers."""
        self._likeness, self._log_odds = likeness, log_odds
        #: Shape (beats, groups).
        self.believed = np.empty((len(likeness), len(Group)), np.float32)
        for part in pieces_of(len(likeness)):
            self.believed[part] = group_probabilities(log_odds[:, part])
        basis, held = evidence.basis, self.believed.argmax(axis=1)
        known, unread = basis >= Basis.SEEN, basis == Basis.UNREAD
        group = np.where(known, evidence.group, held)
        self._seen_group = np.where(basis == Basis.SEEN, group, -1)
        telling = (basis >= Basis.CORRECTED) | (evidence.decided & (group != held))
        #: How much there is to learn from each beat, or about it.
        self.interest = self._interest(group, telling & (basis != Basis.ANSWERED))

        beside, between = _near_corrections(likeness.time_s, basis == Basis.CORRECTED)
        rarity = min(len(basis) / (between.sum() + 1) - 1, 8)
        wanted = self.interest * (1 + unread * (3 * beside + rarity * between))
        pools = ((telling, DECISIONS), (known & ~telling, size), (unread, size))
        drawn = [padded_draw(wanted * among, count, random) for among, count in pools]
        rows, stands_for = map(np.concatenate, zip(*drawn, strict=True))
        self._points, self._group = self._points_at(rows), group[rows].clip(0)
        sure_roles = (Basis.CORRECTED, Basis.CONFIRMED, Basis.ANSWERED, Basis.BULK, Basis.SEEN)
        roles = [basis[rows] == role for role in sure_roles]
        roles += [unread[rows] * share for share in (beside[rows], between[rows], 1)]
        self._weights = (np.column_stack(roles) * stands_for[:, None]).astype(np.float32)
        self._doubt = np.log(np.mean(1 - self.believed.max(axis=1)) + 1e-3) / 2 + 2

    def against(self, rows: Indices, *, padded: bool = True) -> list[np.ndarray]:
        """The fields of `Batch`, without their batch axis, for the beats at `rows`.

        Only reviews that are `padded` with exemplars of no weight can share a batch.
        """
        kept = padded | self._weights.any(axis=1) | (np.arange(len(self._group)) < DECISIONS)
        exemplars = (*self._points.take(kept), self._group[kept], self._weights[kept])
        doubt = np.array([self._doubt], np.float32)
        known = (self._seen_group[rows], self._likeness.scales, doubt)
        return [*self._points_at(rows), *exemplars, *known]

    def _points_at(self, rows: Indices) -> Points:
        return self._likeness.points(rows)._replace(log_odds=self._log_odds[:, rows])

    def _interest(self, group: NDArray[np.integer], telling: NDArray[np.bool_]) -> Floats:
        group = group.clip(0)
        doubt = abs(1 - self.believed[np.arange(len(group)), group])
        interest = 0.01 + np.sqrt(doubt) + 0.3 / np.sqrt(np.bincount(group)[group])
        if len(rows := thinned(np.flatnonzero(telling), _MOST_COMPARED)):
            for part in pieces_of(len(interest)):
                gaps = self._likeness.gaps(rows, part)[0].min(axis=0)
                interest[part] += 0.3 * np.exp(-2 * gaps.clip(0, 10))
        return interest.astype(np.float32)


def propagate(network: PropagationNet, exemplars: Exemplars, rows: Indices | None = None) -> Floats:
    """The log probabilities (beats, groups) of the beats at `rows`, by default of all."""
    rows = np.arange(len(exemplars.believed)) if rows is None else rows
    result = exemplars.believed[rows] + 1e-9
    np.log(result, out=result)
    if not len(unsettled := np.flatnonzero(exemplars.interest[rows] > _SETTLED)):
        return result
    with torch.no_grad():
        coefficients = network.border.fit(batch_of([exemplars.against(rows[:1], padded=False)]))

    @torch.no_grad()
    def judged(some: Indices) -> Floats:
        by_judge, _ = network(batch_of([exemplars.against(rows[some], padded=False)]), coefficients)
        return by_judge[0].mean(dim=0).log_softmax(-1).numpy()

    pieces = [unsettled[part] for part in pieces_of(len(unsettled), _BEATS_AT_ONCE)]
    for said, some in zip(in_threads(judged, pieces), pieces, strict=True):
        result[some] = said
    return result


def batch_of(reviews: list[list[np.ndarray]]) -> Batch:
    return Batch(*(torch.from_numpy(np.stack(field)) for field in zip(*reviews, strict=True)))


def padded_draw(
    weights: NDArray[np.floating], count: int, random: np.random.Generator
) -> tuple[Indices, Floats]:
    """Exactly `count` indices, and how many beats each stands for; 0 for those that only fill up.

    Chances are in proportion to `weights`, as far as they stay below 1.
    """
    rows = np.flatnonzero(weights)
    chance = np.ones(len(rows))
    if len(rows) > count:
        chance = weights[rows] * np.float64(count / weights[rows].sum())
        for _ in range(6):
            certain = chance >= 1
            spare = (count - certain.sum()) / max(chance[~certain].sum(), 1e-9)
            chance = np.where(certain, 1, chance * spare)
        chance = chance.clip(1e-9, 1)
        marks = np.searchsorted(np.cumsum(chance), np.arange(count) + random.random())
        chosen = np.unique(marks.clip(max=len(rows) - 1))
        rows, chance = rows[chosen], chance[chosen]
    padding = (0, count - len(rows))
    return np.pad(rows, padding), np.pad(1 / chance, padding).astype(np.float32)


def _near_corrections(
    time_s: Floats, corrected: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """How close each beat is to a correction, and whether it lies between the first and the last.

    Both hint at what was read, where that was not recorded.
    """
    times = time_s[corrected]
    if not len(times):
        return np.zeros_like(time_s), corrected
    after = np.searchsorted(times, time_s)
    apart_s = np.minimum(*(abs(time_s - times.take(at, mode="clip")) for at in (after - 1, after)))
    beside = np.exp(-((apart_s / _BESIDE_S).clip(max=5) ** 2))
    return beside, (time_s >= times[0]) & (time_s <= times[-1])
