"""Gathers what Retrain learns from: the decisions, and the labels that were read."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import groups_of
from ecgviewer.core.spans import SpanKind, covered
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.state import VERDICTS, State
from ecgviewer.study.storage.rows import Rows, locate, pick
from ecgviewer.study.storage.stored_analysis import StoredAnalysis


def evidence_of(
    state: State, analysis: StoredAnalysis, seen: Rows, first: NDArray[np.str_]
) -> Evidence:
    """`first` are the symbols that the analysis gave.

    A deleted beat tells nothing: it may only have been moved, or have lain in noise.
    """
    beats, row = state.beats, state.merged.row
    basis, symbol = np.full(len(first), Basis.ABSENT, np.uint8), analysis.symbol.copy()
    counts = (row >= 0) & ~covered(state.spans, beats.sample, SpanKind.UNREADABLE, SpanKind.VF)
    basis[row[counts]], symbol[row[counts]] = Basis.UNREAD, beats.symbol[counts]

    rows = locate(analysis.sample, seen["sample"], state.reach)
    read_as = groups_of(seen["symbol"])
    # A label that was read, and has since been undone, was not left standing after all.
    stands = (read_as == groups_of(symbol)[rows]) | (read_as == groups_of(first)[rows])
    stands &= (rows >= 0) & (basis[rows] == Basis.UNREAD)
    stands &= ~_rejected_time(state).contains(seen["sample"])
    basis[rows[stands]], symbol[rows[stands]] = Basis.SEEN, seen["symbol"][stands]

    decisions, rows = _decided(state, analysis)
    origin, symbols = decisions["origin"], decisions["symbol"]
    symbol[rows], basis[rows] = (
        symbols,
        np.select(
            [
                origin == int(Origin.ANSWERED),
                origin != int(Origin.REVIEWED),
                groups_of(symbols) == groups_of(decisions["model_symbol"]),
            ],
            [Basis.ANSWERED, Basis.BULK, Basis.CONFIRMED],
            Basis.CORRECTED,
        ),
    )
    return Evidence(basis, symbol)


def decided_by_step(state: State, analysis: StoredAnalysis, step: int) -> NDArray[np.bool_]:
    """True for each detection that was decided in that step of the history, or before."""
    decisions, rows = _decided(state, analysis)
    decided = np.zeros(len(analysis.sample), bool)
    decided[rows[decisions["step"] <= step]] = True
    return decided


def _decided(state: State, analysis: StoredAnalysis) -> tuple[Rows, NDArray[np.intp]]:
    """The labels that were decided for detected beats, and the detections that they are of."""
    rows = locate(analysis.sample, state.decisions["sample"], state.reach)
    usable = (rows >= 0) & (state.decisions["symbol"] != "")
    return pick(state.decisions, usable), rows[usable]


def _rejected_time(state: State) -> Ranges:
    """Whoever rejects an episode does not agree with its labels, though they are left standing."""
    verdicts = state.documents.get(VERDICTS) or {}
    edges = [key.split(":")[1:] for key, verdict in verdicts.items() if verdict == "rejected"]
    return Ranges.merged(*np.array(edges, np.int64).reshape(-1, 2).T)
