"""Real dangerous rhythms, and real artefacts that monitors took for them. No beats are marked."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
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
_SLOWEST_VT_S = 0.62

_NO_DANGER = NOT_VENTRICULAR & ~either(Rhythm.UNREADABLE)
_VFDB_LABELS = {
    **dict.fromkeys(("N", "NSR", "BI", "SBR", "B", "AFIB", "SVTA", "NOD", "PM"), NOT_VENTRICULAR),
    **dict.fromkeys(("VF", "VFIB"), either(Rhythm.VF)),
    "VFL": either(Rhythm.VF, Rhythm.VT),
    "VT": either(Rhythm.VT),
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
        last[-3 * LABELS_PER_S :] = either(Rhythm.VF, Rhythm.VT)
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
    return replace(record, rhythm=np.array([_VFDB_LABELS.get(n, UNKNOWN) for n in names], np.int16))
