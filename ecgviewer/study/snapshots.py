"""A stored review as the `Snapshot` that findings, views and reports work from."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecgviewer.core.recording import Recording
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.stored.array_file import DamagedFileError
from ecgviewer.study.corrections import corrections_of, settled_time
from ecgviewer.study.signing import read_signed
from ecgviewer.study.storage.format_2 import without_block
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file


def snapshot_of(review: Review, recording: Recording) -> Snapshot:
    state, steps = review.state, review.headings[: review.position]
    documents = state.documents
    snapshot = Snapshot(
        recording=recording,
        beats=state.beats,
        spans=state.spans,
        thresholds=documents.thresholds,
        verdicts=documents.verdicts,
        without_block=without_block(documents),
        corrections=corrections_of(state),
        settled=settled_time(documents),
        notes=documents.notes,
        model=state.model,
        retrained=state.retrained,
        reviewers=tuple(dict.fromkeys(step.reviewer for step in steps if step.reviewer)),
        status=review.status,
        usual_marks=documents.usual_marks,
    )
    if state.analysis:
        snapshot = _with_analysis(snapshot, state.analysis)
        snapshot = replace(snapshot, waves=state.waves, wave_rows=state.merged.row)
    if documents.finished and documents.finished.file:
        with suppress(DamagedFileError):  # the figures are then worked out anew
            file = stored_file(state.folder, documents.finished.file)
            signed, episodes = read_signed(file, state.fs)
            snapshot = replace(snapshot, signed=signed, signed_episodes=episodes)
    return snapshot


def _with_analysis(snapshot: Snapshot, analysis: StoredAnalysis) -> Snapshot:
    """An open lead that the analysis was not given counts as usable wherever any other is."""
    usable, judged, leads = analysis.lead_usable, analysis.record.leads, snapshot.recording.leads
    if leads != judged:
        rows = dict(zip(judged, usable, strict=True))
        usable = np.array([rows.get(lead, usable.any(axis=0)) for lead in leads])
    unjudged = tuple(lead for lead in leads if lead not in judged)
    method = analysis.record.method
    return replace(
        snapshot,
        lead_usable=usable,
        unjudged_leads=unjudged,
        method=method,
        reading=analysis.reading,
        warnings=analysis.warnings,
        trend_source=analysis.trend_source,
    )
