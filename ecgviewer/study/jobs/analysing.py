"""A first analysis, or a new one under the decisions that have been made."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.method import current_method
from ecgviewer.core.beats import Origin
from ecgviewer.core.spans import spans_from_rows
from ecgviewer.findings.episodes.verdicts import with_slack
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.study.edits.carrying import carried_verdicts
from ecgviewer.study.edits.followers import followers_of
from ecgviewer.study.edits.model_change import ModelChange
from ecgviewer.study.finishing import was_finished
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.study.merge import Merged
from ecgviewer.study.snapshots import snapshot_of
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import AnalysisRecord, Documents, LabellingRecord, Learned
from ecgviewer.study.storage.rows import FOLLOWERS, REGROUPED, Patch, Rows, locate, pick
from ecgviewer.study.storage.store import Step
from ecgviewer.study.storage.stored_analysis import StoredAnalysis
from ecgviewer.worker import jobs
from ecgviewer.worker.files import ANALYSIS_FILE, LABELLING_FILE
from ecgviewer.worker.task import Task

_Prepared = tuple[list[Any], State, StoredAnalysis, Merged | None]


def start_analysis(
    launcher: Launcher, model: Path, snapshot: Callable[[], Snapshot]
) -> Task[ModelChange]:
    """Start the job. `snapshot` gives the review as it stands."""
    review, folder, method = launcher.review, launcher.new_folder(), current_method(model)

    def load(spans: list[Any], state: State) -> StoredAnalysis:
        """From the job's folder, where its files still lie."""
        detected = read_arrays(folder / ANALYSIS_FILE, "sample")["sample"]
        leads, moved = launcher.recording.leads, aligned(detected, state)
        record = AnalysisRecord(
            ANALYSIS_FILE,
            model.stem,
            leads,
            spans_from_rows(spans),
            moved,
            method,
            unit=launcher.recording.options.unit,
        )
        return StoredAnalysis(folder, state.fs, record, LabellingRecord(LABELLING_FILE))

    def prepare(spans: list[Any]) -> _Prepared:
        then = review.state
        analysis = load(spans, then)
        after = replace(then, analysis=analysis, _merged=None)
        _ = after.model_labels  # the analysis keeps them
        # A later analysis also moves followers and templates, which only `finish` knows.
        return spans, then, analysis, None if then.documents.analysis else after.merged

    def finish(prepared: _Prepared) -> ModelChange:
        (spans, then, analysis, merged), state, before = prepared, review.latest(), snapshot()
        if state is not then:
            analysis, merged = load(spans, state), None
        record = replace(analysis.record, file=launcher.keep(folder / ANALYSIS_FILE))
        labelling = LabellingRecord(launcher.keep(folder / LABELLING_FILE))
        analysis.moved_to(state.folder, record, labelling)
        documents = replace(state.documents, analysis=record, labelling=labelling)
        # Undoing the first analysis would only leave an empty screen. But what was signed without
        # it does not hold its findings, so there it is a step, and reopens the review.
        undoable, patches = bool(state.documents.analysis) or was_finished(review), {}
        if undoable:
            documents, merged = (
                replace(documents, tried=None, learned=Learned(), finished=None),
                None,
            )
        if documents.verdicts:
            verdicts = with_slack(documents.verdicts, lambda: before.episodes, state.fs)
            bare = _with(state, replace(documents, verdicts=()), analysis)
            bare = bare.after(Step(_moved_tables(bare, state), {}))
            unjudged = snapshot_of(review, launcher.recording, bare).episodes
            verdicts = carried_verdicts(verdicts, before.episodes, unjudged, state.fs)
            documents, merged = replace(documents, verdicts=verdicts), None
        if undoable:
            patches = _moved_tables(_with(state, documents, analysis), state)
        title = f"Analyse with {model.stem}"
        change = review.commit(
            title, patches, documents, undoable=undoable, analysis=analysis, merged=merged
        )
        return ModelChange(title, change.before, change.after, (before, snapshot()))

    source, file = launcher.source(), str(model.absolute())
    return launcher.start(jobs.analyze, folder, finish, prepare, source=source, model=file)


def aligned(detected: NDArray[np.int64], state: State) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rows of a new detection that are decided beats a few samples off, and those samples.

    Moving them there lets the decisions hide them, so no decided beat is doubled or comes back.
    """
    by_reviewer = state.decisions["sample"][state.decisions["origin"] != int(Origin.IMPORTED)]
    known = np.union1d(state.beats.sample, state.decisions["sample"])
    rows = locate(detected, by_reviewer, state.reach)
    rows, samples = rows[rows >= 0], by_reviewer[rows >= 0]
    mutual = (known[locate(known, detected[rows], state.reach)] == samples) & (
        detected[rows] != samples
    )
    return tuple(rows[mutual].tolist()), tuple(samples[mutual].tolist())


def _with(state: State, documents: Documents, analysis: StoredAnalysis) -> State:
    return replace(state, documents=documents, analysis=analysis, _merged=None)


def _moved_tables(after: State, state: State) -> dict[str, Patch]:
    """Puts the followers and the reviewer's templates on the detections of a new analysis."""
    assert after.analysis
    return {
        FOLLOWERS: Patch(state.tables[FOLLOWERS], followers_of(after)),
        REGROUPED: Patch(state.tables[REGROUPED], _regrouped(state, after.analysis)),
    }


def _regrouped(state: State, analysis: StoredAnalysis) -> Rows:
    """The reviewer's templates, on the new detections and numbered above the new clusters."""
    rows = state.tables[REGROUPED].copy()
    found = locate(analysis.sample, rows["sample"], state.reach)
    moves = (found >= 0) & (locate(state.decisions["sample"], rows["sample"]) < 0)
    rows["sample"][moves] = analysis.sample[found[moves]]
    numbers = np.unique(rows["cluster"], return_inverse=True)[1]
    rows["cluster"] = analysis.cluster.max(initial=0) + 1 + numbers
    return pick(rows, np.unique(rows["sample"], return_index=True)[1])
