"""RR sequences with and without AF, recorded and made up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import Group
from ecgviewer.training.rhythms.records import rhythm_at

#: The target of a beat or a second whose rhythm is not known, or is not scored.
UNKNOWN = -1

_VENTRICULAR_RHYTHMS = ("B", "T", "VT", "IVR")


@dataclass(frozen=True, eq=False)
class RrSequence:
    """RR intervals with their AF targets, as parallel arrays with one entry a beat."""

    rr_s: NDArray[np.float64]
    ventricular: NDArray[np.bool_]
    #: 1 in AF, 0 outside it, or `UNKNOWN`.
    target: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.rr_s)

    def __getitem__(self, beats: slice | NDArray[np.intp]) -> "RrSequence":
        return RrSequence(*(column[beats].copy() for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["RrSequence"]) -> "RrSequence":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


def recorded_sequence(beat_marks: Annotations, rhythm_marks: Annotations, fs: float) -> RrSequence:
    beats = beat_marks.beats()
    rr_s, group = np.diff(beats.sample) / fs, beats.group[1:]
    rhythm = rhythm_at(rhythm_marks, beats.sample[1:])
    target = np.select([rhythm == "AFIB", np.isin(rhythm, ["AFL", "VFL"])], [1, UNKNOWN], 0)
    target[(rhythm == "") & _may_be_af(rr_s, group)] = UNKNOWN
    return RrSequence(rr_s, np.isin(group, [Group.V, Group.F]), target)


def day_sequence(marks: Annotations, fs: float) -> RrSequence:
    """A day of ltafdb, or of nsrdb, which has no rhythm marks because it is all sinus rhythm."""
    beats = marks.beats()
    rhythm = rhythm_at(marks, beats.sample[1:])
    target = (rhythm == "AFIB").astype(np.int64)
    if target.any():
        # The mark of a ventricular rhythm says nothing of the atria, so they go on as they were.
        atrial = np.flatnonzero(~np.isin(rhythm, _VENTRICULAR_RHYTHMS))
        target = target[atrial[(atrial.searchsorted(np.arange(len(target)), "right") - 1).clip(0)]]
        target[rhythm == ""] = UNKNOWN
    ventricular = np.isin(beats.group[1:], [Group.V, Group.F])
    return RrSequence(np.diff(beats.sample) / fs, ventricular, target)


def _may_be_af(rr_s: NDArray[np.float64], group: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Whether each beat is near an irregular run of normal beats: svdb does not mark its AF."""
    normal = group == Group.N
    jumps = np.abs(np.log(rr_s / np.roll(rr_s, 1))) > 0.12
    unexplained = jumps & normal & np.roll(normal, 1) & np.roll(normal, 2)
    return maximum_filter1d(uniform_filter1d(unexplained.astype(float), 15) > 0.3, 21)


def made_up_sinus(rng: np.random.Generator, count: int) -> RrSequence:
    """Sinus rhythm that is irregular for every reason other than AF."""
    beat = np.arange(count)
    breathing = np.sin(np.cumsum(rng.normal(1, 0.2, count)) * 2 * np.pi / rng.uniform(3, 9))
    cycle_s = rng.uniform(0.5, 1.3)
    rr_s = cycle_s * np.exp(
        breathing * rng.uniform(0, 0.45) ** 2 * min(cycle_s, 1)
        + np.cumsum(rng.normal(0, rng.uniform(0, 0.015), count))
        + rng.normal(0, rng.uniform(0.003, 0.025), count)
    )
    early = rng.random(count) < rng.uniform(0, 0.6) ** 2
    if rng.random() < 0.3:  # bigeminy, trigeminy or quadrigeminy that comes and goes
        early = (beat % rng.integers(2, 5) == 0) & (rng.random(count) < rng.uniform(0.6, 1))
    if rng.random() < 0.4:  # runs
        for start in np.flatnonzero(rng.random(count) < rng.uniform(0.01, 0.12)):
            early[start : start + rng.geometric(0.25) + 1] = True
    rr_s[np.roll(early, 1) & ~early] *= rng.uniform(1, 1.35)
    coupling = rng.uniform(0.45, 0.8) * np.exp(rng.normal(0, rng.uniform(0.01, 0.1), count))
    rr_s[early] = np.maximum(cycle_s * coupling[early], 0.28)
    if rng.random() < 0.25:  # blocked beats and sinus pauses
        late = ~early & (rng.random(count) < rng.uniform(0.02, 0.4))
        rr_s[late] *= rng.uniform(1.5, 2.6) * np.exp(rng.normal(0, rng.uniform(0, 0.2), late.sum()))
    return RrSequence(rr_s, np.zeros(count, bool), np.zeros(count, np.int64))


def disturbed(rng: np.random.Generator, clean: RrSequence) -> RrSequence:
    """`clean` at another rate, with V beats and the mistakes of detector and classifier."""
    count = len(clean)
    rr_s, ventricular = clean.rr_s * np.exp(rng.normal(0, 0.15)), clean.ventricular.copy()
    if rng.random() < 0.3 and not ventricular.any():
        ventricular = rng.random(count) < rng.uniform(0, 0.3)
        ventricular[-1] = False
        early = np.flatnonzero(ventricular)
        spread = rng.normal(0, rng.uniform(0.02, 0.15), len(early))
        coupling_s = np.median(rr_s) * rng.uniform(0.5, 0.8) * np.exp(spread)
        # The sinus node keeps time through a ventricular beat; in AF nothing does.
        compensation_s = np.maximum(rr_s[early] - coupling_s, 0)
        rr_s[early + 1] += np.where(clean.target[early] == 1, 0.15 * coupling_s, compensation_s)
        rr_s[early] = coupling_s
    if rng.random() < 0.3:
        ventricular = (ventricular & (rng.random(count) < rng.random())) | (
            rng.random(count) < 0.02
        )
    times_s = np.cumsum(rr_s) + rng.normal(0, rng.uniform(0, 0.008), count)
    if rng.random() < 0.12:  # a wide or paced complex is marked now at one peak, now at another
        times_s += (rng.random(count) < rng.uniform(0.1, 0.5)) * rng.uniform(0.02, 0.08)
    found_s = times_s
    if rng.random() < 0.2:
        extra_s = rng.uniform(0, times_s[-1], rng.integers(0, count // 12))
        found_s = np.sort(np.r_[times_s[rng.random(count) > rng.uniform(0, 0.05)], extra_s])
    source = np.minimum(np.searchsorted(times_s, found_s), count - 1)
    return RrSequence(np.diff(found_s, prepend=0), ventricular[source], clean.target[source])
