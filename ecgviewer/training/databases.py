"""The wave marks and the diagnoses of the public databases, as their makers gave them."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.formats.readers import read_annotations

Times = NDArray[np.float64]

#: Marks on different leads that lie this close are of one wave.
_SAME_WAVE_S = 0.08
#: What the labels of `cinc2017` mean, also by the letters of the challenge's own file.
_CINC_LABELS = {"N": "normal", "A": "af", "O": "other", "~": "noisy"}
#: The SNOMED codes in the headers of PhysioNet's copies of the resting ECGs.
_SNOMED = {
    "164889003": "atrial fibrillation",
    "164890007": "atrial flutter",
    "426783006": "sinus rhythm",
    "426177001": "sinus bradycardia",
    "427084000": "sinus tachycardia",
    "427393009": "sinus arrhythmia",
    "10370003": "pacemaker",
    "284470004": "atrial premature beats",
    "427172004": "ventricular premature beats",
}


def wave_marks(path: Path, fs: float) -> tuple[Times, Times, Times]:
    """The P waves, QRS complexes and T waves in a file of `( p ) ( N ) ( t )` marks.

    Each has shape (waves, 3), in samples; an onset or end that is not marked is NaN.
    """
    marks = read_annotations(path, fs)
    sample, symbol = np.pad(marks.sample.astype(float), 1), np.pad(marks.symbol, 1)

    def waves(chosen: NDArray[np.bool_]) -> Times:
        rows = np.flatnonzero(chosen) + 1
        found = np.empty((len(rows), 3))
        found[:, PEAK] = sample[rows]
        found[:, ONSET] = np.where(symbol[rows - 1] == "(", sample[rows - 1], np.nan)
        found[:, END] = np.where(symbol[rows + 1] == ")", sample[rows + 1], np.nan)
        return found

    return waves(marks.symbol == "p"), waves(marks.is_beat), waves(marks.symbol == "t")


def agreed_marks(by_lead: list[Times], fs: float) -> Times:
    """The median marks of each wave that at least half of the leads have."""
    waves = np.concatenate(by_lead)
    waves = waves[np.argsort(waves[:, PEAK])]
    sets = np.split(waves, 1 + np.flatnonzero(np.diff(waves[:, PEAK]) > _SAME_WAVE_S * fs))
    enough = [each[np.isfinite(each).all(axis=1)] for each in sets]
    medians = [np.median(each, axis=0) for each in enough if 2 * len(each) >= len(by_lead)]
    return np.reshape(medians, (-1, 3))


def diagnoses(header: Path) -> str:
    """All that the database says of this whole recording, in lower case."""
    listed = _label_file(header.parent).get(header.stem)
    if listed is None:
        lines = header.read_text(encoding="utf-8", errors="replace").lower().splitlines()
        listed = " ".join(line for line in lines if line.startswith("#"))
        listed += "".join(f"; {name}" for code, name in _SNOMED.items() if code in listed)
    if not listed:
        raise RecordingError(f"{header.parent} holds no diagnosis of {header.stem}")
    return listed


@cache
def _label_file(folder: Path) -> dict[str, str]:
    for name in ("labels.csv", "REFERENCE.csv"):
        if (folder / name).is_file():
            with (folder / name).open(encoding="utf-8", newline="") as file:
                return {row[0]: _CINC_LABELS.get(row[-1], row[-1]) for row in csv.reader(file)}
    return {}
