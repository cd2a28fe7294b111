"""Long gaps between beats that are no pauses: a loose lead hums, or artefact hides the beats."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgviewer.core.spans import runs_of
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.implausible import only_hums
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.conduction import SURE_P

#: A gap is judged from this long after its beat to half as long before the next.
_T_WAVE_S = 0.5
#: What that leaves must be this long.
_SHORTEST_S = 1.2
#: A slope is taken over so many samples.
_LAG = 3
#: A complex or a P wave reaches so many samples to either side.
_REACH = 10
_BEATS_COMPARED = 6
#: Artefact can hide a beat if it has this share of the steepness of the complexes. A longer gap
#: would have to hide several, and is far more dangerous to miss, so it takes more.
_HIDING_SHARES = ((3.0, 5.0), (0.55, 1.0))
#: So long a calm is a pause, whatever else the gap holds.
_CALM_S = 2.0
#: P waves keep time if their cycles agree to within this share, through this share of a gap.
_SAME_CYCLE = 0.15
_MOST_OF_A_GAP = 0.6


def unreadable_gaps(
    recording: PreparedRecording, beats: NDArray[np.int64], waves: Waves, judged: Ranges
) -> Ranges:
    """Those outside the time `judged`. The spikes in `waves` must be a pacemaker's."""
    edge = round(_T_WAVE_S * recording.fs)
    ends = np.append(beats[1:] - edge // 2, recording.n_samples)[: len(beats)]
    gaps = Ranges.merged(beats + edge, ends) - judged
    p = waves.p[waves.p_detection > SURE_P, PEAK]
    explained = recording.positions(np.sort(np.append(p, waves.spikes)).astype(np.int64))
    at = recording.positions(beats)

    def hums(start: int, stop: int) -> bool:
        last_beat = int(beats[beats.searchsorted(start) - 1])
        return not _atria_go_on(p, start, stop) and only_hums(recording, last_beat, start, stop)

    return Ranges.of_pairs(
        (start, stop)
        for start, stop in gaps.take(gaps.lengths > _SHORTEST_S * recording.fs).pairs
        if hums(start, stop) or _could_hide_beats(recording, np.array([start, stop]), at, explained)
    )


def _atria_go_on(p: NDArray[np.float64], start: int, stop: int) -> bool:
    """Whether P waves keep a steady time through most of a gap. Those seen in hum do not."""
    cycles = np.diff(p[slice(*p.searchsorted([start, stop]))])
    if not len(cycles):
        return False
    steady = abs(cycles / np.median(cycles) - 1) < _SAME_CYCLE
    return bool(cycles[steady].sum() + np.median(cycles) > _MOST_OF_A_GAP * (stop - start))


def _could_hide_beats(
    recording: PreparedRecording,
    gap: NDArray[np.int64],
    beats: NDArray[np.intp],
    explained: NDArray[np.intp],
) -> bool:
    """Whether no lead is calm in the `gap`, but for the `explained` P waves and spikes."""
    start, stop = recording.positions(gap).tolist()
    row = int(beats.searchsorted(start))
    near = beats[max(row - _BEATS_COMPARED, 0) : row + _BEATS_COMPARED]
    usual = np.median(_slopes(recording.windows(near, _REACH, _REACH)).max(axis=2), axis=0)
    slopes = _slopes(recording.filtered(start, stop + _LAG))
    for at in explained[slice(*explained.searchsorted([start - _REACH, stop + _REACH]))] - start:
        slopes[:, max(at - _REACH, 0) : at + _REACH] = 0
    share = np.interp((stop - start) / ANALYSIS_FS + 1.5 * _T_WAVE_S, *_HIDING_SHARES)
    calms = (runs_of(lead) for lead in slopes < share * usual[:, None])
    longest = max((last - first).max(initial=0) for first, last in calms)
    return bool(longest < min(stop - start, _CALM_S * ANALYSIS_FS))


def _slopes(signal_mv: NDArray[np.float32]) -> NDArray[np.float32]:
    """Smoothed, since a complex still shows through the fine spikes of muscle noise."""
    return abs(uniform_filter1d(signal_mv[..., _LAG:] - signal_mv[..., :-_LAG], _LAG))
