"""What a job and its parent agree on: the names of files, and how the recording is opened."""

from pathlib import Path
from typing import Any

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions, Recording, Rules
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis

INPUT_FILE = "input.npz"
ANALYSIS_FILE = "analysis.npz"
LABELLING_FILE = "labelling.npz"


def source_of(recording: Recording, cache: Path | None = None) -> dict[str, Any]:
    """What another process needs to open the same leads."""
    return {
        "path": str(recording.path.absolute()),
        "leads": list(recording.leads),
        "fs": recording.options.fs,
        "unit": recording.options.unit,
        "rules": recording.options.rules,
        "axis": TimeAxis.of(recording),
        "cache": cache and str(cache),
    }


def open_source(source: dict[str, Any]) -> Recording:
    """The recording that `ecgviewer.worker.files.source_of` described."""
    path, cache = Path(source["path"]), source["cache"] and Path(source["cache"])
    options = ReadOptions(source["fs"], source["unit"], rules=Rules(source["rules"]))
    recording = open_recording(path, leads=source["leads"], cache=cache, options=options)
    if reviewed := on_time_axis(recording, TimeAxis(*source["axis"])):
        return reviewed
    raise RecordingError(f"{path.name} has changed since it was opened")
