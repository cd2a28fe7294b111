"""Scripts with the true timing of patients, from databases that come without a signal."""

import csv
import gzip
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.formats.readers import read_annotations
from ecgviewer.training.rhythm_labels import AF_OR_FLUTTER, SINUS, either
from ecgviewer.training.rhythms.records import DAYS_FS, rhythm_at
from ecgviewer.training.splits import SPLITS, split_records
from ecgviewer.training.synthesis.script import AtrialBeat, Pacemaker, Script, Shape, Spell, Stretch
from ecgviewer.training.waves.marked import DOUBTFUL

#: A beat that is called normal, and cuts the interval to this share at once, may be a missed one.
_SUSPECT = 0.8
_FAST_PERCENTILE = 5
_FEWEST_AT_A_PLACE = 5
#: Where the timing is of one of these, nothing tells where the P waves were.
_UNUSED_RHYTHMS = ("AVB", "Unclassifiable")
#: In vitaldb, a longer gap between two beats lies between two excerpts.
_LONGEST_INTERVAL_S = 4.0
_FEWEST_BEATS = 60


@dataclass(frozen=True, eq=False)
class Timing:
    """Parallel arrays, one entry a beat."""

    time_s: NDArray[np.float64]
    symbol: NDArray[np.str_]
    in_af: NDArray[np.bool_]
    #: The rows around which there is most to learn, such as runs and the edges of AF, by kind.
    places: list[NDArray[np.intp]]

    @classmethod
    def of(
        cls, time_s: NDArray[np.float64], group: NDArray[np.int8], in_af: NDArray[np.bool_]
    ) -> "Timing":
        rr_s = np.diff(time_s, prepend=-1)
        group = np.where(in_af & (group == Group.S), Group.N, group)
        sinus = (group == Group.N) & ~in_af
        suspect = sinus & np.roll(sinus, 1) & np.roll(sinus, 2)
        suspect &= rr_s < _SUSPECT * np.minimum(np.roll(rr_s, 1), np.roll(rr_s, -1))
        symbol = np.array(["N", "A", "V", "F", DOUBTFUL])[group]
        symbol[suspect] = DOUBTFUL
        atrial, ventricular = group == Group.S, group == Group.V
        fast = rr_s < np.percentile(rr_s[sinus], _FAST_PERCENTILE) if sinus.any() else sinus
        runs = [each & np.roll(each, 1) & np.roll(each, 2) for each in (atrial, ventricular)]
        places = [atrial, *runs, sinus & fast, ~in_af, in_af, in_af != np.roll(in_af, 1)]
        rows = [each for each in map(np.flatnonzero, places) if len(each) >= _FEWEST_AT_A_PLACE]
        return cls(time_s, symbol, in_af, rows)

    @classmethod
    def read(cls, path: Path, fs: float = DAYS_FS) -> "Timing":
        """From a file of beats, with the rhythm marks of the `.atr` of its name."""
        beats = read_annotations(path, fs).beats()
        rhythm = rhythm_at(read_annotations(path.with_suffix(".atr"), fs), beats.sample)
        group = np.where((rhythm == "SVTA") & (beats.group == Group.N), Group.Q, beats.group)
        return cls.of(beats.sample / fs, group, np.isin(rhythm, ["AFIB", "AFL"]))


def training_days(data: Path, database: str, share: float = 1.0) -> list[Timing]:
    """`share` thins them out, for a quick trial."""
    return [
        Timing.read(path) for path in split_records(data, f"{database}-training", share, ".atr")
    ]


def surgical_timings(data: Path, share: float = 1.0) -> list[Timing]:
    """The unbroken excerpts of vitaldb's training patients."""
    path = data / "vitaldb" / "beats.csv.gz"
    if not path.is_file():
        raise RecordingError(f"{path} is missing; the vitaldb-training split needs it")
    wanted = {Path(name).name for name in SPLITS["vitaldb-training"][:: round(1 / min(share, 1))]}
    groups, timings = {"N": Group.N, "S": Group.S, "V": Group.V}, []
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        for patient, its_rows in groupby(csv.DictReader(file), lambda row: row["patient"]):
            if patient not in wanted:
                continue
            rows = [row for row in its_rows if row["rhythm"] not in _UNUSED_RHYTHMS]
            time_s = np.array([int(row["time_ms"]) for row in rows]) / 1000
            group = np.array([groups.get(row["beat"], Group.Q) for row in rows], np.int8)
            in_af = np.array([row["rhythm"] == "AFIB/AFL" for row in rows], bool)
            unbroken = (np.diff(time_s) < _LONGEST_INTERVAL_S) & (group[1:] != Group.Q)
            timings += [
                Timing.of(time_s[first:stop], group[first:stop], in_af[first:stop])
                for first, stop in zip(*runs_of(unbroken), strict=True)
                if stop - first >= _FEWEST_BEATS
            ]
    return timings


def write_timing(heart: Script, timing: Timing, start_s: float | None = None) -> None:
    """Fill the script with the beats of a `Timing`, and the P waves that would go with them.

    Without `start_s` they come from one of its places, and a little faster or slower.
    """
    rng, speed = heart.rng, 1.0
    if start_s is None:
        speed, length_s = 1.15 ** rng.uniform(-1, 1), heart.seconds + 2
        middle_s = timing.time_s[rng.choice(timing.places[rng.integers(len(timing.places))])]
        latest_s = timing.time_s[-1] - length_s * speed
        start_s = min(middle_s - length_s * speed * rng.uniform(0.1, 0.9), latest_s)
        start_s = max(start_s, timing.time_s[0])
    rows = slice(*timing.time_s.searchsorted([start_s, start_s + (heart.seconds + 2) * speed]))
    time_s = (timing.time_s[rows] - start_s) / speed
    symbol, in_af = timing.symbol[rows], timing.in_af[rows]
    if not len(time_s):
        return
    rr_s = np.diff(time_s, prepend=time_s[0] - 1)
    cycle_s = np.convolve(np.pad(rr_s, (7, 0), "edge"), np.ones(8) / 8, "valid")
    pr_s = min(heart.pr_s, 0.3) * (cycle_s / 0.7).clip(0, 1) ** 0.4
    delay_s, aberrant_below_s = rng.uniform(-0.03, 0.05), heart.one_of(*[0] * 7, 0.45)
    aberrancy = rng.uniform(0.2, 1)
    for row, (at, kind) in enumerate(zip(time_s, symbol, strict=True)):
        if kind == "A" and rr_s[row] < aberrant_below_s < cycle_s[row] - 0.2:
            heart.beat(at, "a", Shape.BLOCKED_BUNDLE, aberrancy)
        elif kind in "VF":
            heart.beat(at, kind, heart.focus(), 1 if kind == "V" else rng.uniform(0.3, 0.6))
        else:
            heart.beat(at, kind)
        if in_af[row]:
            continue
        if kind == DOUBTFUL:
            heart.stretches.append(Stretch(at, at + rr_s[row], SINUS | either(Rhythm.SVT)))
        if kind == "A":
            pr = min(max(pr_s[row] + delay_s, 0.09), 0.6 * rr_s[row])
            heart.p_waves.append(AtrialBeat(at - pr, Pacemaker.FIRST_FOCUS))
        elif kind != "V":
            heart.p_waves.append(AtrialBeat(at - pr_s[row]))
        elif 0 < row < len(time_s) - 1 and rr_s[row : row + 2].sum() > 1.7 * cycle_s[row - 1]:
            heart.p_waves.append(AtrialBeat((time_s[row - 1] + time_s[row + 1]) / 2 - pr_s[row]))
    for first, last in zip(*runs_of(in_af), strict=True):
        heart.spells.append(Spell(time_s[first] - 0.6 * rr_s[first], time_s[last - 1] + 0.4))
        heart.stretches.append(Stretch(time_s[first], time_s[last - 1] + 0.4, AF_OR_FLUTTER))
