"""What the reviewer's marks, verdicts and labels say about the rhythms."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.lessons import TaughtRhythms, step_middles
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import Setting
from ecgviewer.core.rhythms import Rhythm, rhythm_of
from ecgviewer.core.spans import WITHOUT_S, SpanKind
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.state import State

#: As how many steps a mark or a verdict counts, and a premature beat in AF.
_MARK_WEIGHT = 12.0
_PREMATURE_WEIGHT = 2.0
#: No beat is premature in AF, so one with these symbols speaks against it, for so many s around.
#: An aberrant beat does not, since those are common in AF.
_PREMATURE = ("A", "S", "J")
_AROUND_PREMATURE_S = 2.0
#: A mark of noise says nothing of the heart.
TAUGHT_KINDS = {each for each in SpanKind if rhythm_of(each)} - {SpanKind.UNREADABLE}


def taught_rhythms(state: State, premature: NDArray[np.int64]) -> TaughtRhythms:
    """Gather them from the marks and verdicts, and from the time given by `premature_in_af`."""
    assert state.analysis
    reading = state.analysis.reading
    steps = step_middles(reading) if reading else np.zeros(0, np.int64)
    rhythm = Setting.of(steps, state.overlay.spans).rhythm.clip(Rhythm.SINUS.column)
    for first, stop in steps.searchsorted(premature):
        rhythm[first:stop] = Rhythm.SINUS.column
    told = _marks(state) + [(each.start, each.stop) for each in telling_verdicts(state)]
    ranges = np.vstack([np.array(told, np.int64).reshape(-1, 2), premature])
    weight = np.array([_MARK_WEIGHT] * len(told) + [_PREMATURE_WEIGHT] * len(premature), np.float32)
    return TaughtRhythms(rhythm, ranges, weight)


def telling_verdicts(state: State) -> list[Judgement]:
    """Those on a rhythm. An answer gives both a mark and a verdict, and counts as the mark."""
    marked = Ranges.of_pairs(_marks(state))
    return [
        each
        for each in state.documents.verdicts
        if TAUGHT_KINDS & {*each.kind.span_kinds}
        and 2 * marked.within(each.start, each.stop) <= each.stop - each.start
    ]


def premature_in_af(state: State, settled: Ranges) -> NDArray[np.int64]:
    """Shape (beats, 2): the time around each beat that was called premature in the model's AF."""
    decisions, reach = state.decisions, round(_AROUND_PREMATURE_S * state.fs)
    own = (decisions["origin"] >= int(Origin.REVIEWED)) & np.isin(decisions["symbol"], _PREMATURE)
    if len(sample := decisions["sample"][own]):
        sample = sample[(Ranges.of(state.spans, *WITHOUT_S) - settled).contains(sample)]
    return np.column_stack([sample - reach, sample + reach])


def _marks(state: State) -> list[tuple[int, int]]:
    painted = state.documents.painted
    return [(each.start, each.stop) for each in painted if each.kind in TAUGHT_KINDS]
