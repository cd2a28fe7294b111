"""Gathers what Retrain learns from: the decisions, the marks, and the labels that were read."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import NO_RHYTHM, Setting
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.core.spans import WITHOUT_S, SpanKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.study.state import State
from ecgviewer.study.storage.rows import Rows, locate, pick
from ecgviewer.study.storage.stored_analysis import StoredAnalysis

#: A mark is drawn generously, so only the beats in it that come this early are of its tachycardia.
_LONGEST_FAST_RR_S = 0.6
_GROUP_OF_RUN = {SpanKind.VT: Group.V, SpanKind.SVT: Group.S}


def evidence_of(
    state: State, analysis: StoredAnalysis, seen: Rows
) -> tuple[Evidence, NDArray[np.int32]]:
    """The evidence on each detection, and for a decided one the step of the history that gave it.

    A deleted beat tells nothing of the labels.
    """
    beats, row, first = state.beats, state.merged.row, read_arrays(analysis.first_file, "symbol")
    basis = np.full(len(analysis.sample), Basis.ABSENT, np.uint8)
    symbol, steps = analysis.labels(state.overlay).symbol.copy(), np.zeros(len(basis), np.int32)
    counts = (row >= 0) & state.counted
    basis[row[counts]], symbol[row[counts]] = Basis.UNREAD, beats.symbol[counts]

    rows = locate(analysis.sample, seen["sample"], state.reach)
    seen, rows = pick(seen, rows >= 0), rows[rows >= 0]
    read_as = groups_of(seen["symbol"])
    # A label that was read, and has since been undone, was not left standing after all.
    stands = (read_as == groups_of(symbol)[rows]) | (read_as == groups_of(first["symbol"])[rows])
    stands &= (basis[rows] == Basis.UNREAD) & ~_rejected_time(state).contains(seen["sample"])
    basis[rows[stands]], symbol[rows[stands]] = Basis.SEEN, seen["symbol"][stands]

    _add_marks(state, analysis, Evidence(basis, symbol), groups_of(first["symbol"]), steps)

    rows = locate(analysis.sample, state.decisions["sample"], state.reach)
    usable = (rows >= 0) & (state.decisions["symbol"] != "")
    decisions, rows = pick(state.decisions, usable), rows[usable]
    origin, symbol[rows], steps[rows] = decisions["origin"], decisions["symbol"], decisions["step"]
    basis[rows] = np.select(
        [
            origin == int(Origin.ANSWERED),
            origin != int(Origin.REVIEWED),
            groups_of(decisions["symbol"]) == groups_of(decisions["model_symbol"]),
        ],
        [Basis.ANSWERED, Basis.BULK, Basis.CONFIRMED],
        Basis.CORRECTED,
    )
    return Evidence(basis, symbol), steps


def unmarked_setting(state: State, analysis: StoredAnalysis) -> Setting:
    """The rhythms of the detections, but for the reviewer's marks, which are to be learned."""
    without_s = (state.marked.without_s | state.marks.sinus) - _marked_without_s(state)
    setting = replace(state.overlay, without_s=without_s).at(analysis.sample, analysis.reading)
    marked = _marked_time(state).contains(analysis.sample)
    rhythm = np.where(marked, NO_RHYTHM, setting.rhythm)
    return replace(setting, rhythm=rhythm, named=setting.named & ~marked)


def _marked_time(state: State, *but: SpanKind) -> Ranges:
    marks = (span for span in state.marks.named if span.by_reviewer and span.kind not in but)
    return Ranges.of_pairs((span.start, span.stop) for span in marks)


def _marked_without_s(state: State) -> Ranges:
    """Where it is the reviewer, and not the model, who says that no beat is an S beat."""
    ours = Ranges.of([span for span in state.spans if span.by_reviewer], *WITHOUT_S)
    found = Ranges.of(state.analysis.record.spans if state.analysis else (), *WITHOUT_S)
    sinus = state.marks.sinus - state.documents.followed_time
    return ((ours & state.marked.without_s) - found) | sinus


def _add_marks(
    state: State,
    analysis: StoredAnalysis,
    evidence: Evidence,
    first: NDArray[np.int8],
    steps: NDArray[np.int32],
) -> None:
    """Change `evidence` and `steps` by what the marks say. `first` are the analysis's groups."""
    sample, basis, present = analysis.sample, evidence.basis, evidence.basis != Basis.ABSENT
    for stroke in state.documents.painted:
        steps[slice(*sample.searchsorted([stroke.start, stroke.stop]))] = stroke.step

    # Whoever clears AF takes its irregular beats for ectopy, and so accepts their labels.
    cleared = Ranges.of(analysis.record.spans, *WITHOUT_S) - state.marked.without_s
    cleared -= state.documents.followed_time
    basis[cleared.contains(sample) & (basis == Basis.UNREAD)] = Basis.SEEN

    labels = analysis.labels(state.overlay)
    by_mark = _marked_time(state, *_GROUP_OF_RUN, *WITHOUT_S).contains(sample)
    by_mark &= present & (labels.reason != NO_RHYTHM)
    basis[by_mark], evidence.symbol[by_mark] = Basis.BULK, labels.symbol[by_mark]

    told = [(_marked_without_s(state).contains(sample) & (first == Group.S), Group.N)]
    fast = np.diff(sample, prepend=-state.n_samples) < _LONGEST_FAST_RR_S * state.fs
    ours = [span for span in state.spans if span.by_reviewer]
    for kind, group in _GROUP_OF_RUN.items():
        marked = Ranges.of(ours, kind) - _rejected_time(state)
        told.append((marked.contains(sample) & fast, group))
    for where, group in told:
        other = where & present & (evidence.group != group)
        basis[where & present], evidence.symbol[other] = Basis.BULK, PLAIN_SYMBOLS[group]


def _rejected_time(state: State) -> Ranges:
    """The time of the rejected episodes, whose labels were left standing but not agreed with."""
    verdicts = state.documents.verdicts
    return Ranges.of_pairs(
        (each.start, each.stop) for each in verdicts if each.verdict == "rejected"
    )
