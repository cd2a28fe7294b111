"""Mends a damaged analysis. All that can still be read is kept, and the review gets no new step."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.analysis.method import current_method
from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.errors import JobError
from ecgviewer.core.spans import spans_from_rows
from ecgviewer.formats.stored.array_file import read_arrays, salvage_arrays, write_arrays
from ecgviewer.formats.stored.median_arrays import BY_WINDOW
from ecgviewer.formats.stored.reading_arrays import READING_ARRAYS
from ecgviewer.formats.stored.wave_arrays import BY_WAVE
from ecgviewer.study.edits.change import Change
from ecgviewer.study.jobs.analysing import aligned
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.study.storage.records import LabellingRecord, StandIn
from ecgviewer.study.storage.stored_analysis import SHOWN_OF_LABELLING, stored_file
from ecgviewer.worker import jobs
from ecgviewer.worker.files import ANALYSIS_FILE, LABELLING_FILE
from ecgviewer.worker.task import Task

Arrays = dict[str, np.ndarray]

#: Every other array has one row for each detection.
_NOT_BY_DETECTION = (
    "lead_usable",
    "network",
    "atrial",
    "warnings",
    *READING_ARRAYS,
    *BY_WAVE,
    *BY_WINDOW,
)


def start_mending(launcher: Launcher, installed: Callable[[str], Path]) -> Task[Change]:
    """`installed` gives the file of a model by its name, for when the review's own copy is lost."""
    review, folder = launcher.review, launcher.new_folder()
    state, damaged = review.state, review.state.documents.labelling
    assert state.documents.analysis and damaged
    own = state.documents.stand_ins.get(damaged.file) or StandIn(state.documents.analysis, damaged)
    record, labelling = own.analysis, own.labelling
    found, latest, first = (
        salvage_arrays(stored_file(state.folder, name))
        for name in (record.file, labelling.file, labelling.first or labelling.file)
    )
    if "network" in first:
        model, name = folder / "own.safetensors", record.model
        model.write_bytes(first["network"].tobytes())
    else:
        name = (model := installed(record.model)).stem
    method = current_method(model)

    def kept(arrays: Arrays) -> str:
        write_arrays(file := review.new_file(), **arrays)
        return file.name

    def finish(spans: list[Any]) -> Change:
        now = review.latest()
        if now.documents.labelling != damaged:
            raise JobError("The review changed while its analysis was mended. Please try again")
        fresh, said = (read_arrays(folder / file) for file in (ANALYSIS_FILE, LABELLING_FILE))
        sample, mended = found.get("sample", fresh["sample"]), record
        rows = nearest_indices(fresh["sample"], sample) if len(fresh["sample"]) else sample[:0]
        same_beats = "sample" in found or method == record.method
        if not same_beats:
            spans_found, moved = spans_from_rows(spans), aligned(sample, now)
            mended = replace(record, spans=spans_found, aligned=moved, method=method, complete=True)
        saved = [arrays if same_beats else {} for arrays in (found, latest, first)]
        whole = [arrays.keys() >= {*SHOWN_OF_LABELLING} for arrays in saved[1:]]
        first_file = kept(_filled(saved[2] if whole[1] else {}, said, rows))
        if labelling.first and whole[0]:
            new = LabellingRecord(
                kept(_filled(saved[1], said, rows)), labelling.learned, first_file
            )
        else:
            new = LabellingRecord(first_file)
        mended = replace(mended, file=kept(_filled(saved[0], fresh, rows)))
        stand_in = StandIn(mended if any(whole) else replace(mended, model=name), new)
        stand_ins = now.documents.stand_ins | {damaged.file: stand_in}
        if damaged.first:  # for when Retrain is undone
            stand_ins[damaged.first] = replace(stand_in, labelling=LabellingRecord(first_file))
        documents = replace(now.documents, stand_ins=stand_ins)
        return review.commit("Mend the analysis", documents=documents, undoable=False)

    source = launcher.source(record.leads) | {"unit": record.unit}
    return launcher.start(jobs.analyze, folder, finish, source=source, model=str(model.absolute()))


def _filled(saved: Arrays, fresh: Arrays, rows: np.ndarray) -> Arrays:
    """`saved`, with what it lacks from the `rows` of a fresh analysis."""
    return {
        name: values if name in _NOT_BY_DETECTION else values[rows]
        for name, values in fresh.items()
    } | {
        name: values
        for name, values in saved.items()
        if name in _NOT_BY_DETECTION or len(values) == len(rows)
    }
