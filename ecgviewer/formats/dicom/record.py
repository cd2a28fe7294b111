"""DICOM waveforms (PS3.3, C.10.9): resting, general and ambulatory ECGs."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.patient import Patient
from ecgviewer.formats.dicom.annotations import Marks, acquisition_time, read_marks
from ecgviewer.formats.dicom.groups import Group, is_median_beat, read_group
from ecgviewer.formats.dicom.layout import Layout, lay_out_groups
from ecgviewer.formats.limits import check_channel_count
from ecgviewer.formats.packings import calibrate
from ecgviewer.formats.segments import overlaps
from ecgviewer.formats.signal_file import Signal, SignalFile, reading, truncation_warning
from ecgviewer.formats.stated_patient import stated_name, stated_patient

if TYPE_CHECKING:
    from pydicom import Dataset

_MAGIC = b"DICM"
_PREAMBLE_BYTES = 128
_UID_ROOT = b"1.2.840.10008."
#: How the identifiers of the ECG waveform classes begin.
_WAVEFORM_CLASSES = _UID_ROOT + b"5.1.4.1.1.9.1."
#: A file's class is named within so many bytes.
_CLASS_BYTES = 1024
#: Without a preamble, a file begins with the magic word, or with a tag of group 2 or 8.
_BARE_STARTS = (_MAGIC, b"\x02\0", b"\x08\0", b"\0\x08")

LayOut = Callable[[Path, Sequence[Group]], Layout]


@dataclass(eq=False, kw_only=True)
class _DicomFile(SignalFile):
    places: Layout
    marks: Marks

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        for row, index in zip(rows, channels, strict=True):
            row[:] = np.nan
            for part, segment in self.places.tracks[index].parts:
                for place, first, last in overlaps([segment], start, start + len(row)):
                    digital = part.digital[first:last]
                    calibrate(row[place], digital, part.zero, part.step, None)
                    row[place][digital == part.padding] = np.nan

    def events(self) -> list[tuple[float, str]]:
        return [(time_s - self.places.origin_s, text) for time_s, text in self.marks.events]

    def beats(self) -> list[tuple[float, str]]:
        return [(time_s - self.places.origin_s, symbol) for time_s, symbol in self.marks.beats]


def looks_like_dicom(head: bytes) -> bool:
    is_bare = head.startswith(_BARE_STARTS) and _UID_ROOT in head[:_CLASS_BYTES]
    return is_bare or head.startswith(_MAGIC, _PREAMBLE_BYTES)


def is_waveform(head: bytes) -> bool:
    """Whether it is an ECG, as few DICOM files are."""
    return looks_like_dicom(head) and _WAVEFORM_CLASSES in head[:_CLASS_BYTES]


def open_dicom(path: Path, lay_out: LayOut = lay_out_groups) -> SignalFile:
    import pydicom  # slow to load

    with reading(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            lacks_preamble = file.peek().startswith(_MAGIC + b"\x02\0")
            content = io.BytesIO(bytes(_PREAMBLE_BYTES) + file.read()) if lacks_preamble else file
            dataset = pydicom.dcmread(content, stop_before_pixels=True, force=True)
            return _waveforms(path, dataset, lay_out)
        except RecordingError:
            raise
        except Exception as error:  # pydicom decodes as it goes, and raises errors of every kind
            raise RecordingError(f"{path.name} is a damaged or incomplete DICOM file") from error


def _waveforms(path: Path, dataset: "Dataset", lay_out: LayOut) -> SignalFile:
    items = dataset.get("WaveformSequence")
    if not items:
        raise RecordingError(
            f"{path.name} is a DICOM file without a waveform, such as a picture or a PDF of an "
            "ECG; export the ECG as a DICOM waveform"
        )
    order = "<" if dataset.original_encoding[1] in (True, None) else ">"
    shown = {n: item for n, item in enumerate(items, 1) if not is_median_beat(item)}
    groups = {n: read_group(path, item, order) for n, item in (shown or {1: items[0]}).items()}
    layout = lay_out(path, list(groups.values()))
    check_channel_count(path, len(layout.tracks))
    starts_s = dict(zip(groups, layout.starts_s, strict=True))
    marks = read_marks(dataset, {n: (starts_s[n], groups[n].fs) for n in shown})
    firsts = [track.parts[0][0] for track in layout.tracks]
    duration_s = max(place.stop / part.fs for t in layout.tracks for part, place in t.parts)
    problems = [
        truncation_warning(path, group.n_samples / group.fs, group.claimed_samples / group.fs)
        for group in groups.values()
        if group.n_samples < group.claimed_samples
    ]
    outside = [text for s, text in marks.events if not 0 <= s - layout.origin_s <= duration_s]
    if lost := ", ".join(dict.fromkeys(marks.unplaced + outside)):
        problems.append(f"These events have no time within the signal: {lost[:200]}")
    start = acquisition_time(dataset)
    return _DicomFile(
        path=path,
        signals=tuple(
            Signal(track.name, part.unit, part.fs, round(duration_s * part.fs), track.is_lead)
            for track, part in zip(layout.tracks, firsts, strict=True)
        ),
        files=(path,),
        start_time=start and start + timedelta(seconds=layout.origin_s),
        warnings=(*problems, *layout.warnings),
        guesses=tuple(layout.guesses),
        patient=patient_in(dataset),
        places=layout,
        marks=marks,
    )


def patient_in(dataset: "Dataset") -> Patient:
    """Read the patient, whose name may be repeated in other scripts (PS3.5, 6.2)."""
    name, referrer = (
        next(filter(None, str(dataset.get(keyword) or "").split("=")), "").split("^")
        for keyword in ("PatientName", "ReferringPhysicianName")
    )
    born = Patient(birth_date=str(dataset.get("PatientBirthDate") or "")).born
    identifier, sex = (str(dataset.get(keyword) or "") for keyword in ("PatientID", "PatientSex"))
    return replace(stated_patient(name, identifier, born, sex), referrer=stated_name(referrer))
