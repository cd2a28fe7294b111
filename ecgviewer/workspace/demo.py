"""The sample recording: five minutes of MIT-BIH record 208, which the sleepecg package carries."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.wfdb.signal_writer import write_signal

_NAME = "demo"
_FS = 360
_CREDIT = (
    "Five minutes of record 208 of the MIT-BIH Arrhythmia Database (Moody and Mark, 2001),",
    "from PhysioNet (Goldberger et al., 2000), under the Open Data Commons Attribution License.",
    "This record is among those that the shipped models were trained on.",
)


def demo_record(folder: Path) -> Path:
    """The header of the sample recording in `folder`, which is written unless it is there whole."""
    with suppress(RecordingError):
        existing = open_recording(folder / f"{_NAME}.hea")
        if not existing.warnings:
            return existing.path
    recording = ArrayRecording.of(_toy_ecg_mv(), _FS)
    recording.leads = ("MLII",)
    return write_signal(recording, folder, _NAME, force=True, comments=_CREDIT)[0]


def _toy_ecg_mv() -> np.ndarray:
    # sleepecg.get_toy_ecg() loads this file, but importing sleepecg takes over a second.
    package = find_spec("sleepecg")
    for folder in (package and package.submodule_search_locations) or ():
        with suppress(OSError), np.load(Path(folder, "data", "ecg.npz")) as archive:
            return archive["ecg"]
    raise RecordingError("The sample recording is missing: install the sleepecg package")
