"""Real dangerous rhythms, and real artefacts that monitors took for them. No beats are marked."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.cycles import repetition
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.training.rhythm_labels import (
    LABELS_PER_S,
    NOT_VENTRICULAR,
    UNKNOWN,
    either,
    steps_between,
)
from ecgviewer.training.rhythms.records import rhythm_at
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.marked import Marked
from ecgviewer.training.waves.patients import Diagnosed, unmarked

#: An alarm of the challenge sounds at the second time, for something that came after the first.
ALARM_S = (284, 300)
_KEPT_S = 80
_RUN_BEATS = 4
#: The cycles of VT, in seconds: 97 to 255 a minute.
_SLOWEST_VT_S = 0.62
_FASTEST_VT_S = 0.235
_SHORTEST_STEADY_S = 5
#: The correlation of one cycle with the next from which a wave may be VT.
_MONOMORPHIC = 0.78

_VT = either(Rhythm.VT)
_VF = either(Rhythm.VF)
_NO_DANGER = NOT_VENTRICULAR & ~either(Rhythm.UNREADABLE)
_VFDB_LABELS = {
    **dict.fromkeys(("N", "NSR", "BI", "SBR", "B", "AFIB", "SVTA", "NOD", "PM"), NOT_VENTRICULAR),
    **dict.fromkeys(("VF", "VFIB", "VFL"), _VF),
    "VT": _VT,
    "ASYS": NOT_VENTRICULAR,
}


@dataclass(frozen=True)
class Alarm:
    header: Path
    #: "asystole", "bradycardia", "tachycardia", "vt" or "vf".
    kind: str
    true: bool


def alarms(data: Path, role: str, share: float = 1.0) -> list[Alarm]:
    """Those of cinc2015's training, validation or test split."""
    headers = split_records(data, f"cinc2015-{role}", share)
    if not (path := data / "cinc2015" / "labels.csv").is_file():
        raise RecordingError(f"{path} is missing; it says which alarms are true")
    with path.open(encoding="utf-8", newline="") as file:
        rows = {row["record"]: row for row in csv.DictReader(file)}
    return [Alarm(h, rows[h.stem]["alarm"], rows[h.stem]["true"] == "1") for h in headers]


def before_alarm(alarm: Alarm) -> Diagnosed:
    """The last minute or so, with the rhythms that the verdict on the alarm rules out."""
    excerpt = unmarked(alarm.header).part((ALARM_S[1] - _KEPT_S) * ANALYSIS_FS, _KEPT_S)
    excerpt.rhythm[:] = UNKNOWN & ~either(Rhythm.VF)
    last = excerpt.rhythm[(ALARM_S[0] - ALARM_S[1]) * LABELS_PER_S :]
    if alarm.true and alarm.kind == "vf":
        excerpt.rhythm[:] = UNKNOWN
        last[-3 * LABELS_PER_S :] = _VF
    elif alarm.true and alarm.kind in ("asystole", "bradycardia"):
        last[:] = _NO_DANGER | either(Rhythm.VT)  # which may be an escape rhythm
    elif not alarm.true and alarm.kind != "vf":
        last[:] = NOT_VENTRICULAR
    return Diagnosed(excerpt, sinus=False, monitored=True)


def with_true_vt(excerpt: Marked) -> Marked:
    """Before a true alarm of VT, a fast run of unusual complexes is that VT."""
    time_s, rhythm = excerpt.position / ANALYSIS_FS, excerpt.rhythm.copy()
    odd = (excerpt.symbol != "N") & (time_s > _KEPT_S + ALARM_S[0] - ALARM_S[1])
    linked = odd[:-1] & odd[1:] & (np.diff(time_s) < _SLOWEST_VT_S)
    for first, last in zip(*runs_of(linked), strict=True):
        if last - first + 1 >= _RUN_BEATS:
            rhythm[steps_between(time_s[first], time_s[last] + 0.3)] = either(Rhythm.VT)
    return replace(excerpt, rhythm=rhythm)


def with_vfdb_rhythms(header: Path) -> Marked:
    record, fs = unmarked(header), open_recording(header).fs
    at = (np.arange(len(record.rhythm)) * (fs / LABELS_PER_S)).astype(np.int64)
    names = rhythm_at(read_annotations(header.with_suffix(".atr"), fs), at)
    rhythm = np.array([_VFDB_LABELS.get(name, UNKNOWN) for name in names], np.int16)
    return vt_parted_from_vf(replace(record, rhythm=rhythm))


def vt_parted_from_vf(record: Marked) -> Marked:
    """With both VT and VF allowed where the wave speaks against the database's label.

    VT repeats itself closely, and not too fast. The databases draw that line loosely.
    """
    rhythm, dangerous = record.rhythm.copy(), record.rhythm & ~(_VT | _VF) == 0
    if not (dangerous & (rhythm != _VT)).any():
        return record
    likeness, cycle_s = (each.repeat(LABELS_PER_S) for each in _cycles(record))
    too_fast = cycle_s < _FASTEST_VT_S
    rhythm[dangerous & too_fast & (rhythm == _VT)] = _VT | _VF
    rhythm[dangerous & ~too_fast & (likeness > _MONOMORPHIC)] |= _VT
    return replace(record, rhythm=rhythm)


def steady_vt(record: Marked) -> list[tuple[int, int, float]]:
    """The start, the stop and the cycle in seconds of each stretch of VT with a steady wave."""
    in_vt = record.rhythm[LABELS_PER_S // 2 :: LABELS_PER_S] == _VT
    if not in_vt.any():
        return []
    likeness, cycle_s = _cycles(record)
    return [
        (first * ANALYSIS_FS, stop * ANALYSIS_FS, float(np.median(cycle_s[first:stop])))
        for first, stop in zip(*runs_of(in_vt & (likeness > _MONOMORPHIC)), strict=True)
        if stop - first >= _SHORTEST_STEADY_S
    ]


def _cycles(record: Marked) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For each second, how closely the wave repeats itself, and its cycle in seconds."""
    likeness, cycle = repetition(record.signal_mv, np.arange(record.length // ANALYSIS_FS))
    return median_filter(likeness, 5), median_filter(cycle, 5) / ANALYSIS_FS
