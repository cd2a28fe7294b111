"""Rhythms with the true timing of whole days, from databases that come without a signal."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.core.spans import runs_of
from ecgviewer.formats.readers import read_annotations
from ecgviewer.training.rhythms.records import DAYS_FS, rhythm_at
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.heart_script import AtrialBeat, HeartScript, Shape, Spell
from ecgviewer.training.waves.marked import DOUBTFUL

#: A beat that is called normal, and cuts the interval to this share at once, may be a missed one.
_SUSPECT = 0.8
_FAST_PERCENTILE = 5


@dataclass(frozen=True, eq=False)
class Day:
    """Parallel arrays, one entry a beat."""

    time_s: NDArray[np.float64]
    symbol: NDArray[np.str_]
    in_af: NDArray[np.bool_]
    #: The rows around which there is most to learn: S beats, runs of them, fast sinus rhythm, all.
    places: list[NDArray[np.intp]]

    @classmethod
    def read(cls, path: Path) -> "Day":
        marks = read_annotations(path, DAYS_FS)
        beats = marks.beats()
        time_s, group = beats.sample / DAYS_FS, beats.group
        rhythm = rhythm_at(marks, beats.sample)
        in_af, rr_s = rhythm == "AFIB", np.diff(time_s, prepend=-1)
        sinus = (group == Group.N) & ~in_af
        suspect = sinus & np.roll(sinus, 1) & np.roll(sinus, 2)
        suspect &= rr_s < _SUSPECT * np.minimum(np.roll(rr_s, 1), np.roll(rr_s, -1))
        symbol = np.array(["N", "A", "V", "F", DOUBTFUL])[group]
        symbol[suspect | (sinus & (rhythm == "SVTA"))] = DOUBTFUL
        atrial, outside = group == Group.S, np.flatnonzero(~in_af)
        fast = rr_s < np.percentile(rr_s[sinus], _FAST_PERCENTILE) if sinus.any() else sinus
        places = [atrial, atrial & np.roll(atrial, 1) & np.roll(atrial, 2), sinus & fast]
        rows = [*map(np.flatnonzero, places), outside, np.flatnonzero(in_af)]
        return cls(time_s, symbol, in_af, [each for each in rows if len(each) >= 5])


def training_days(data: Path, database: str, share: float = 1.0) -> list[Day]:
    """`share` thins them out, for a quick trial."""
    return [Day.read(path) for path in split_records(data, f"{database}-training", share, ".atr")]


class RecordedScript(HeartScript):
    """The beats of some minutes of a `Day`, with the P waves that would go with them."""

    def __init__(self, rng: np.random.Generator, pr_s: float, day: Day) -> None:
        super().__init__(rng, pr_s, np.zeros(0))
        self.sinus_in_ectopic = rng.choice([0, 0.3, 0.6, 0.85])
        self._day, self._resting_pr_s = day, pr_s * rng.uniform(0.92, 1.15)

    def write(self, seconds: float) -> None:
        rng, day = self.rng, self._day
        speed = 1.15 ** rng.uniform(-1, 1)
        middle = day.time_s[rng.choice(day.places[rng.integers(len(day.places))])]
        start = max(middle - seconds * speed * rng.uniform(0.1, 0.9), 0)
        rows = slice(*day.time_s.searchsorted([start, start + seconds * speed]))
        time_s, symbol, in_af = (
            (day.time_s[rows] - start) / speed,
            day.symbol[rows],
            day.in_af[rows],
        )
        rr_s = np.diff(time_s, prepend=time_s[0] - 1)
        cycle_s = np.convolve(np.pad(rr_s, (7, 0), "edge"), np.ones(8) / 8, "valid")
        pr_s = self._resting_pr_s * (cycle_s / 0.7).clip(0, 1) ** 0.4
        delay_s, aberrant_below_s = rng.uniform(-0.03, 0.05), rng.choice([0] * 7 + [0.45])
        aberrancy = rng.uniform(0.2, 1)
        for row, (at, kind) in enumerate(zip(time_s, symbol, strict=True)):
            if kind == "A" and rr_s[row] < aberrant_below_s < cycle_s[row] - 0.2:
                self._beat(at, "a", Shape.BLOCKED_BUNDLE, aberrancy)
            elif kind in "VF":
                self._beat(at, kind, self._focus(), 1 if kind == "V" else rng.uniform(0.3, 0.6))
            else:
                self._beat(at, kind)
            if in_af[row]:
                continue
            if kind == "A":
                pr = min(max(pr_s[row] + delay_s, 0.09), 0.6 * rr_s[row])
                self.p_waves.append(AtrialBeat(at - pr, ectopic=True))
            elif kind != "V":
                self.p_waves.append(AtrialBeat(at - pr_s[row]))
            elif 0 < row < len(time_s) - 1 and rr_s[row : row + 2].sum() > 1.7 * cycle_s[row - 1]:
                self.p_waves.append(AtrialBeat((time_s[row - 1] + time_s[row + 1]) / 2 - pr_s[row]))
        for first, last in zip(*runs_of(in_af), strict=True):
            self.spells.append(Spell(time_s[first] - 0.6 * rr_s[first], time_s[last - 1] + 0.4))
