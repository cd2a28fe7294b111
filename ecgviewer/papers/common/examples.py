"""Beat windows with their reference labels, as the published networks train on them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import GROUP_SYMBOLS
from ecgviewer.core.recording import Recording
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.formats.readers import companion_annotations, open_recording, read_annotations
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.windows import BeatWindows, WindowShape

#: For each output of a network, the reference symbols that it stands for. The first names it.
Classes = Sequence[str]

EC57_CLASSES = tuple(GROUP_SYMBOLS.values())
#: The papers count junctional and atrial escapes as normal.
AAMI_CLASSES = ("NLRBej", "SAaJn", "VrE", "F", "Q/f?")

FLUTTER_WAVE = "!"

Detector = Callable[[Recording], NDArray[np.int64]]


@dataclass(frozen=True, eq=False)
class Examples:
    """Labelled beat windows, as parallel arrays with one row a beat."""

    windows: Signal
    #: An index into the `Classes` that they were read with.
    labels: NDArray[np.int64]
    #: Which of the recordings the beat is from, and how many beats of it came before.
    record: NDArray[np.intp]
    ordinal: NDArray[np.intp]

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> "Examples":
        return Examples(*(column[rows] for column in vars(self).values()))


def symbols_of(classes: Classes) -> str:
    """The symbol that each output is reported as. A flutter wave has to pass for a V beat."""
    return "".join(symbols[0] for symbols in classes).replace(FLUTTER_WAVE, "V")


def labels_of(symbols: NDArray[np.str_], classes: Classes) -> NDArray[np.int64]:
    """The class of each symbol, or -1."""
    labels = np.full(len(symbols), -1, np.int64)
    for label, members in enumerate(classes):
        labels[np.isin(symbols, list(members))] = label
    return labels


def reference_beats(header: Path) -> tuple[Recording, NDArray[np.int64], NDArray[np.str_]]:
    """A database record, with the samples and symbols of its beats and flutter waves."""
    recording = open_recording(header)
    path = companion_annotations(recording)
    if path is None:
        raise RecordingError(f"{header} has no reference annotations beside it")
    marks = read_annotations(path, recording.fs)
    marks = marks.take(marks.is_beat | (marks.symbol == FLUTTER_WAVE))
    return recording, marks.sample, marks.symbol


def read_examples(
    headers: Iterable[Path], shape: WindowShape, classes: Classes, detect: Detector | None = None
) -> Examples:
    """Windows at the reference beats, or at those of `detect`'s beats that pair with one."""
    parts = []
    for number, header in enumerate(headers):
        recording, samples, symbols = reference_beats(header)
        if detect:
            detected = detect(recording)
            in_reference, in_detected = pair_beats(samples, detected, recording.fs)
            samples, symbols = detected[in_detected], symbols[in_reference]
        labels = labels_of(symbols, classes)
        rows = np.flatnonzero(labels >= 0)
        windows = BeatWindows(shape, recording, samples).cut(rows)
        parts.append(Examples(windows, labels[rows], np.full(len(rows), number), rows))
    return Examples.joined(parts)
