"""Families of like complexes through a whole recording, and which of them are conducted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import END, ONSET, PEAK, Waves

Floats = NDArray[np.float32]

#: Families follow their members from one block of so many complexes to the next.
_BLOCK = 256
#: A complex joins a family within this distance: one minus the correlation, and a term for gain.
_NEAR = 0.07
_GAIN_WEIGHT = 0.1
#: A family's shape moves halfway to that of its members in a block once there are so many.
_INERTIA = 8
_MOST_KEPT = 48
_MOST_NEW_A_BLOCK = 8
#: The share of its claim to be kept that a family has left after each block.
_MEMORY = 0.99

#: From the peak of a P wave to the onset of the QRS that it causes, in seconds.
_PR_S = (0.05, 0.48)
#: Two members' PR intervals are the same to within this, in seconds.
_SAME_PR_S = 0.025
#: An interval below this share of the last is premature.
_EARLY = 0.85
#: So many complexes after a change of family show the detector both sides of it.
_AT_A_CHANGE = 4
#: The detector's log odds count up to this.
_SUREST = 6.0
#: A family is conducted from this score, and also if it is this close to the best.
_CONDUCTED_SCORE = 4.0
_SCORE_MARGIN = 2.5


@dataclass(frozen=True, eq=False)
class Families:
    """`number` and `follows_p` have a row for each complex, and the others one for each family."""

    number: NDArray[np.int32]
    #: How surely a P wave comes before it, at the PR interval of its family's last member.
    follows_p: Floats
    size: Floats
    #: Means over the members.
    with_p: Floats
    width_s: Floats
    early: Floats
    in_runs: Floats
    detection: Floats
    #: The detector's mean log odds of a ventricular beat, and those where the family takes over.
    ventricular: Floats
    ventricular_at_first: Floats

    @property
    def score(self) -> Floats:
        """How much speaks for each being conducted. Its number of members hardly counts."""
        ventricular = (self.ventricular + self.ventricular_at_first) / 2
        doubt = 8 / (self.size + 1) + 8 * (1 - self.detection)
        return 6 * self.with_p - ventricular - 2 * self.early - doubt

    @property
    def conducted(self) -> NDArray[np.bool_]:
        """Which families are conducted: at least one, and more after a change of posture."""
        score = self.score
        return score > min(score.max(initial=-np.inf) - _SCORE_MARGIN, _CONDUCTED_SCORE)


def families_of(
    outline_mv: NDArray[np.floating],
    waves: Waves,
    fs: float,
    detection: Floats,
    ventricular: Floats,
) -> Families:
    """`outline_mv` has shape (complexes, leads, means), and is zero in a lead that is no use."""
    number, count = _numbers(outline_mv), len(outline_mv)
    size = np.bincount(number).astype(np.float32)

    def mean(values: NDArray, weights: NDArray | float = 1.0) -> Floats:
        total = np.bincount(number, values * weights, len(size))
        return (total / (np.bincount(number, np.ones(count) * weights, len(size)) + 1e-6)).astype(
            np.float32
        )

    rr = np.diff(waves.qrs[:, PEAK], prepend=np.nan)
    changed = np.diff(number, prepend=number[:1]) != 0
    since_change = np.arange(count) - np.maximum.accumulate(
        np.where(changed, np.arange(count), -count)
    )
    ventricular = ventricular.clip(-_SUREST, _SUREST)
    follows_p = _follows_p(number, waves, fs)
    return Families(
        number,
        follows_p,
        size,
        with_p=mean(follows_p),
        width_s=mean(np.nan_to_num(waves.qrs[:, END] - waves.qrs[:, ONSET]) / fs),
        early=mean(rr < _EARLY * np.roll(rr, 1)),
        in_runs=mean(~changed),
        detection=mean(detection),
        ventricular=mean(ventricular),
        ventricular_at_first=mean(ventricular, np.where(since_change < _AT_A_CHANGE, 1, 1e-3)),
    )


def _follows_p(number: NDArray[np.int32], waves: Waves, fs: float) -> Floats:
    p, sure = np.append(-np.inf, waves.p[:, PEAK]), np.append(0, waves.p_detection)
    onset = np.fmin(waves.qrs[:, ONSET], waves.qrs[:, PEAK])
    own = p.searchsorted(onset - _PR_S[0] * fs) - 1
    pr_s = np.minimum((waves.qrs[:, PEAK] - p[own]) / fs, 2)
    sure = sure[own] * ((onset - p[own]) / fs < _PR_S[1])
    order = np.argsort(number, kind="stable")
    same = (np.diff(number[order]) == 0) & (abs(np.diff(pr_s[order])) < _SAME_PR_S)
    follows = np.zeros(len(number), np.float32)
    follows[order[1:]] = same * np.minimum(sure[order[1:]], sure[order[:-1]])
    return follows


def _numbers(outline_mv: NDArray[np.floating]) -> NDArray[np.int32]:
    """Each complex joins the nearest family, or founds one, or stays alone."""
    shapes = np.zeros((_MOST_KEPT, *outline_mv.shape[1:]), np.float32)
    names, claims = np.full(_MOST_KEPT, -1), np.zeros(_MOST_KEPT)
    number, named = np.empty(len(outline_mv), np.int32), 0
    for start in range(0, len(outline_mv), _BLOCK):
        block = outline_mv[start : start + _BLOCK].astype(np.float32)
        distance = _distances(block, shapes)
        slot = np.where(distance.min(axis=1) < _NEAR, distance.argmin(axis=1), -1)
        joined = np.bincount(slot + 1, minlength=_MOST_KEPT + 1)[1:]
        claims = claims * _MEMORY + joined
        if len(left := np.flatnonzero(slot < 0)):
            near = _distances(block[left], block[left]) < _NEAR
            np.fill_diagonal(near, True)
            unused = np.flatnonzero(joined == 0)
            neighbours = np.count_nonzero(near, axis=1)
            for free in unused[np.argsort(claims[unused])[:_MOST_NEW_A_BLOCK]]:
                if not neighbours[founder := neighbours.argmax()]:
                    break
                members = near[founder] & (neighbours > 0)
                slot[left[members]], shapes[free] = free, block[left[founder]]
                names[free], claims[free], named = named, neighbours[founder], named + 1
                neighbours[members] = 0
        member = (slot == np.arange(_MOST_KEPT)[:, None]).astype(np.float32)
        counts = (member @ block.any(axis=2))[:, :, None]
        sums = (member @ block.reshape(len(block), -1)).reshape(shapes.shape)
        inertia = _INERTIA * shapes.any(axis=2, keepdims=True) + np.float32(1e-6)
        shapes = ((inertia * shapes + sums) / (inertia + counts)).astype(np.float32)
        alone = slot < 0
        number[start : start + _BLOCK] = np.where(alone, named + np.cumsum(alone) - 1, names[slot])
        named += int(alone.sum())
    return number


def _distances(complexes: Floats, shapes: Floats) -> Floats:
    """From each of `complexes` to each of `shapes`, in the leads that both have."""
    own, their = (np.einsum("blm,blm->bl", each, each) for each in (complexes, shapes))
    own_energy = own @ (their > 0).astype(np.float32).T + np.float32(1e-9)
    their_energy = (own > 0).astype(np.float32) @ their.T + np.float32(1e-9)
    product = complexes.reshape(len(complexes), -1) @ shapes.reshape(len(shapes), -1).T
    gain = np.log(own_energy / their_energy) / 2
    return 1 - product / np.sqrt(own_energy * their_energy) + _GAIN_WEIGHT * gain * gain
