"""An annotation file as the starting labels."""

import json
from dataclasses import astuple
from pathlib import Path

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.findings.marks import spans_of
from ecgviewer.formats.array_file import read_arrays, write_arrays
from ecgviewer.formats.readers import read_annotations
from ecgviewer.study.edits.change import Change
from ecgviewer.study.state import IMPORT, State
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, Patch, locate, no_rows, pick
from ecgviewer.study.storage.stored_analysis import stored_file

# A file whose annotations come this close to an end of the recording covers it to that end.
_EDGE_S = 10


def import_annotations(review: Review, recording: Recording, path: Path) -> Change:
    """Its beats replace the model's over the time that it covers, but never a reviewer's."""
    annotations = read_annotations(path, recording.fs)
    state = review.latest()
    inside = (annotations.sample >= 0) & (annotations.sample < recording.n_samples)
    if not inside.any():
        raise RecordingError(f"{path.name} has no annotations inside this recording")
    start, stop = _coverage(annotations.sample[inside], recording)

    beat_rows = first_beat_rows(annotations)
    beat_rows = beat_rows[inside[beat_rows]]
    kept = pick(state.decisions, state.decisions["origin"] != int(Origin.IMPORTED))
    kept["imported_row"] = -1
    beat_rows = beat_rows[locate(kept["sample"], annotations.sample[beat_rows], state.reach) < 0]
    rows = no_rows(DECISIONS, len(beat_rows))
    rows["sample"], rows["symbol"] = annotations.sample[beat_rows], annotations.symbol[beat_rows]
    rows["origin"], rows["step"] = Origin.IMPORTED, review.position + 1
    rows["imported_row"] = beat_rows
    if analysis := state.analysis:
        found = locate(analysis.sample, rows["sample"], state.reach)
        rows["model_symbol"][found >= 0] = analysis.symbol[found[found >= 0]]
        rows["model_confidence"][found >= 0] = analysis.confidence[found[found >= 0]]

    file = review.new_file()
    # JSON keeps a note's closing NUL, which a NumPy string would drop.
    notes = np.frombuffer(json.dumps(annotations.note.tolist()).encode(), np.uint8)
    write_arrays(file, **{**vars(annotations), "note": notes})
    spans = [astuple(span) for span in spans_of(annotations, recording.n_samples)]
    has_marks = bool(np.isin(annotations.symbol, list("+~[")).any())
    document = {
        "file": file.name,
        "start": start,
        "stop": stop,
        "spans": spans if has_marks else None,
    }
    patch = Patch.between(state.decisions, Patch.putting(kept, rows).applied_to(kept))
    return review.commit("Import labels", {DECISIONS: patch}, {IMPORT: document})


def imported_annotations(state: State) -> Annotations:
    """The imported file as it was; empty if none was imported."""
    if not state.documents.get(IMPORT):
        return Annotations.of([], [])
    arrays = read_arrays(stored_file(state.folder, state.documents[IMPORT]))
    return Annotations(**{**arrays, "note": np.array(json.loads(arrays["note"].tobytes()), object)})


def first_beat_rows(annotations: Annotations) -> np.ndarray:
    """The rows of the beats in time order. Of several at one sample, the first is the beat."""
    rows = np.flatnonzero(annotations.is_beat)
    return rows[np.unique(annotations.sample[rows], return_index=True)[1]]


def _coverage(samples: np.ndarray, recording: Recording) -> tuple[int, int]:
    edge, margin = _EDGE_S * recording.fs, round(0.15 * recording.fs)
    first, last = int(samples.min()), int(samples.max())
    return (
        0 if first < edge else first - margin,
        recording.n_samples if last > recording.n_samples - edge else last + margin,
    )
