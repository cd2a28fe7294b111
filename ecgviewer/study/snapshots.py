"""A stored review as the `Snapshot` that findings, views and reports work from."""

from dataclasses import replace

import numpy as np

from ecgviewer.core.recording import Recording
from ecgviewer.core.signature import with_signer
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.stored.array_file import DamagedFileError
from ecgviewer.study.finishing import read_signed
from ecgviewer.study.rhythm_corrections import corrections_of, settled_time
from ecgviewer.study.state import State
from ecgviewer.study.storage.format_2 import without_block
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file

_NOT_KEPT = "This review was finished in release 0.1.0, which kept no copy of its figures."
_DAMAGED = "The stored copy of this review's signed figures is damaged."
_NOT_SIGNED = "These figures were worked out again. They are not the signed ones, and may differ."
_OTHER_UNIT = (
    "The unit of the signal was changed after it was analysed, so ST and the intervals are left "
    "out until it is analysed again"
)


def snapshot_of(review: Review, recording: Recording, state: State) -> Snapshot:
    """`state` is the review's, or one that it is about to have."""
    documents, steps = state.documents, review.headings[: review.position]
    signed = review.signed if state is review.state else None
    earlier = review.versions[:-1] if signed else review.versions
    names = tuple(dict.fromkeys(step.reviewer for step in steps if step.reviewer))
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
        reviewers=with_signer(names, signed.signature.signer) if signed else names,
        status=review.status,
        usual_marks=documents.usual_marks,
        signature=signed.signature if signed else None,
        replaces=earlier[-1].signature if earlier else None,
        pre_read=review.head.pre_read,
    )
    if state.analysis:
        snapshot = _with_analysis(snapshot, state.analysis)
        snapshot = replace(snapshot, waves=state.marks.waves, wave_rows=state.merged.row)
    final = signed or documents.finished
    return _as_signed(snapshot, state, final.file) if final else snapshot


def _as_signed(snapshot: Snapshot, state: State, name: str | None) -> Snapshot:
    if not name:
        return replace(snapshot, unsigned=f"{_NOT_KEPT} {_NOT_SIGNED}")
    try:
        signed, episodes = read_signed(stored_file(state.folder, name), state.fs)
    except DamagedFileError:
        return replace(snapshot, unsigned=f"{_DAMAGED} {_NOT_SIGNED}")
    return replace(snapshot, signed=signed, signed_episodes=episodes)


def _with_analysis(snapshot: Snapshot, analysis: StoredAnalysis) -> Snapshot:
    """An open lead that the analysis was not given counts as usable wherever any other is."""
    usable, judged, leads = analysis.lead_usable, analysis.record.leads, snapshot.recording.leads
    if leads != judged:
        rows = dict(zip(judged, usable, strict=True))
        usable = np.array([rows.get(lead, usable.any(axis=0)) for lead in leads])
    unjudged = tuple(lead for lead in leads if lead not in judged)
    method, same_unit = (
        analysis.record.method,
        analysis.record.unit == snapshot.recording.options.unit,
    )
    return replace(
        snapshot,
        lead_usable=usable,
        unjudged_leads=unjudged,
        method=method,
        reading=analysis.reading,
        warnings=analysis.warnings if same_unit else (*analysis.warnings, _OTHER_UNIT),
        trend_source=analysis.trend_source if same_unit else None,
    )
