"""What a job and its parent agree on: the names of files, and how the recording is opened."""

from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions, Recording, Rules
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis

Record = TypeVar("Record")

INPUT_FILE = "input.npz"
ANALYSIS_FILE = "analysis.npz"
LABELLING_FILE = "labelling.npz"


class Source(TypedDict):
    """What another process needs to open the same leads. It travels as JSON."""

    path: str
    leads: list[str]
    fs: float | None
    unit: str | None
    rules: Rules
    axis: TimeAxis
    cache: str | None


@dataclass(frozen=True, eq=False)
class GivenBeats:
    """The beats for a network to label. `lead_usable` is as in `Analysis`."""

    sample: NDArray[np.int64]
    lead_usable: NDArray[np.bool_]


def write_record(path: Path, record: object) -> None:
    """Store a dataclass whose fields are arrays, or other such dataclasses."""

    def flat(value: Any, name: str) -> dict[str, Any]:
        if not is_dataclass(value):
            return {name: value}
        parts = (flat(getattr(value, each.name), f"{name}.{each.name}") for each in fields(value))
        return {key: array for part in parts for key, array in part.items()}

    write_arrays(path, **flat(record, "record"))


def read_record(path: Path, kind: type[Record]) -> Record:
    arrays = read_arrays(path)

    def built(own: Any, name: str) -> Any:
        if name in arrays:
            return arrays[name]
        return own(*(built(each.type, f"{name}.{each.name}") for each in fields(own)))

    return built(kind, "record")


def source_of(recording: Recording, cache: Path | None = None) -> Source:
    return {
        "path": str(recording.path.absolute()),
        "leads": list(recording.leads),
        "fs": recording.options.fs,
        "unit": recording.options.unit,
        "rules": recording.options.rules,
        "axis": TimeAxis.of(recording),
        "cache": str(cache) if cache else None,
    }


def open_source(source: Source) -> Recording:
    """The recording that `ecgviewer.worker.files.source_of` described."""
    path, cache = Path(source["path"]), Path(source["cache"]) if source["cache"] else None
    options = ReadOptions(source["fs"], source["unit"], rules=Rules(source["rules"]))
    recording = open_recording(path, leads=source["leads"], cache=cache, options=options)
    if reviewed := on_time_axis(recording, TimeAxis(*source["axis"])):
        return reviewed
    raise RecordingError(f"{path.name} has changed since it was opened")
