"""The public recordings that the detector and holternet learn from, as analysis signal."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import SpanKind
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.dsp.qrs import REACH, centre_offsets, cut_windows
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.training.splits import split_records

CREDIT = (
    "The training split of the MIT-BIH Arrhythmia Database (Moody and Mark, IEEE EMB Magazine "
    "2001) and the MIT-BIH Supraventricular Arrhythmia Database; the first 20 minutes of the "
    "MIT-BIH Noise Stress Test Database; beat intervals from the MIT-BIH Atrial Fibrillation "
    "Database. All from PhysioNet (Goldberger et al., Circulation 2000), under the Open Data "
    "Commons Attribution License; the reference labels are the work of those who made them."
)

WAVE_CREDIT = (
    "Also the training splits of the QT, Lobachevsky University and Long-Term ST Databases and of "
    "the PhysioNet/CinC Challenge 2017, under the same licence, and of the Chapman-Shaoxing and "
    "PTB-XL resting ECGs, under CC BY 4.0. Wave marks outside the QT and Lobachevsky databases are "
    "model-labelled."
)

BEAT_CREDIT = (
    f"{CREDIT} {WAVE_CREDIT} So are the beats of the short recordings. Beat times come from the "
    "training splits of the Long-Term AF and MIT-BIH Normal Sinus Rhythm Databases."
)

RHYTHM_CREDIT = (
    f"{BEAT_CREDIT} Also the training splits of the MIT-BIH Malignant Ventricular Ectopy Database "
    "and of the PhysioNet/CinC Challenge 2015, under the same licence, and beat times from that of "
    "the VitalDB Arrhythmia Database (Eun et al., 2025), under the MIT licence."
)

#: A ventricular flutter wave: neither a beat to find nor a mistake if it is found.
FLUTTER_WAVE = "!"

#: The rest of the recorded noise is kept for testing.
_NOISE_TRAINING_S = 20 * 60
_AF_DATABASE_FS = 250


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Whole seconds of analysis signal, with the centre and symbol of each beat."""

    signal_mv: NDArray[np.float32]
    position: NDArray[np.float64]
    symbol: NDArray[np.str_]

    @property
    def length(self) -> int:
        return self.signal_mv.shape[1]

    def heights_mv(self) -> NDArray[np.float32]:
        """The usual peak-to-peak size of each lead."""
        blocks = self.signal_mv[:, : self.length // 256 * 256].reshape(len(self.signal_mv), -1, 256)
        return np.median(np.ptp(blocks[:, :: 1 + blocks.shape[1] // 32], axis=2), axis=1)


@dataclass(frozen=True, eq=False)
class Corpus:
    records: list[Excerpt]
    #: Electrode motion, muscle and baseline noise, shape (3, 2, samples), each of RMS 1.
    noise: NDArray[np.float32]
    #: Beat intervals in seconds, one array for each patient, from long spells of AF.
    af_intervals_s: list[NDArray[np.float64]]

    @classmethod
    def load(cls, data: Path | None) -> "Corpus":
        if data is None:
            raise RecordingError("This model learns from labelled databases: give --data")
        records = [labelled_record(header) for header in split_records(data, "training")]
        noise = np.stack(
            [
                whole_signal(open_recording(data / "noise" / f"{name}.hea"), _NOISE_TRAINING_S)
                for name in ("em", "ma", "bw")
            ]
        )
        return cls(records, noise / noise.std(axis=2, keepdims=True), _af_intervals(data / "afdb"))


def whole_signal(recording: Recording, longest_s: int = 3600) -> NDArray[np.float32]:
    prepared = PreparedRecording.of(recording)
    return prepared.filtered(0, min(prepared.seconds, longest_s) * ANALYSIS_FS)


def labelled_record(header: Path) -> Excerpt:
    recording = open_recording(header)
    signal = whole_signal(recording)
    marks = read_annotations(header.with_suffix(".atr"), recording.fs)
    marks = marks.take(marks.is_beat | (marks.symbol == FLUTTER_WAVE))
    at = np.rint(marks.sample * ANALYSIS_FS / recording.fs).astype(np.intp)
    inside = (at >= REACH) & (at < signal.shape[1] - REACH)
    at = at[inside]
    centres = at + centre_offsets(cut_windows(signal, at, REACH, REACH + 1), REACH)
    return Excerpt(signal, centres, marks.symbol[inside])


def _af_intervals(folder: Path) -> list[NDArray[np.float64]]:
    spells = []
    for path in sorted(folder.glob("*.qrs")):
        beats = read_annotations(path, _AF_DATABASE_FS).sample
        rhythm = read_annotations(path.with_suffix(".atr"), _AF_DATABASE_FS)
        stops = [*rhythm.sample[1:], beats[-1]]
        found = []
        for start, stop, note in zip(rhythm.sample, stops, rhythm.note, strict=True):
            intervals = np.diff(beats[(beats > start) & (beats < stop)]) / _AF_DATABASE_FS
            if note.startswith(f"({SpanKind.AF}") and len(intervals) > 400:
                found.append(intervals[(intervals > 0.27) & (intervals < 2.5)])
        if found:
            spells.append(np.concatenate(found))
    if not spells:
        raise RecordingError(f"{folder} holds no beat times of atrial fibrillation")
    return spells
