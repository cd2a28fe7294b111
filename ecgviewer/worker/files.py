"""The names that a job and its parent agree on."""

from pathlib import Path
from typing import Any

from ecgviewer.core.recording import Recording
from ecgviewer.formats.time_axis import TimeAxis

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
