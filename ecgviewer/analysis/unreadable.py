"""The time that cannot be read, and the leads that can."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from ecgviewer.analysis.false_pauses import unreadable_gaps
from ecgviewer.core.rhythms import VENTRICULAR_RHYTHMS, Reading, Rhythm
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.dsp.quality import STEPS_PER_S, per_second
from ecgviewer.dsp.readability import BeatCounts, Quality, noise_seconds, unreadable_steps
from ecgviewer.findings.ranges import Ranges

#: VT or VF is not noise, however much it looks like it, if its steps' log odds add up to this.
_CLEAR_DANGER = 10.0
_LEAST_PROBABILITY = 0.01


def unreadable_time(
    recording: PreparedRecording,
    quality: Quality,
    counts: BeatCounts,
    beats: NDArray[np.int64],
    waves: Waves,
    danger: Ranges,
) -> Ranges:
    """Lost signal, noise without beats, and gaps that are no pauses. `clear_danger` is none."""
    fs, n_samples = recording.fs, recording.n_samples
    noise = noise_seconds(quality, counts, _seconds_in(danger, len(quality.noise), fs))
    edges = np.rint(np.array(runs_of(unreadable_steps(quality, noise))) * fs / STEPS_PER_S)
    # The step that holds the last sample is partly beyond the end, which is no loss of signal.
    start, stop = edges.clip(max=n_samples)[:, edges[0] <= n_samples - fs / STEPS_PER_S]
    found = Ranges.merged(start, stop)
    return found | unreadable_gaps(recording, beats, waves, found | danger)


def usable_leads(
    good: NDArray[np.bool_], quality: Quality, danger: Ranges, spans: Sequence[Span], fs: float
) -> NDArray[np.bool_]:
    """As in `Analysis`. `good` is as in `Detected`, where VF may have passed for noise."""
    in_danger, unreadable = (
        _seconds_in(ranges, good.shape[1], fs)
        for ranges in (danger, Ranges.of(spans, SpanKind.UNREADABLE))
    )
    return np.where(in_danger, ~per_second(quality.lost), good) & ~unreadable


def clear_danger(spans: Sequence[Span], reading: Reading) -> Ranges:
    """The VT and VF that the reader is sure enough of to overrule the signs of noise."""
    ranges = Ranges.of(spans, SpanKind.VT, SpanKind.VF)
    columns = [rhythm.column for rhythm in (*VENTRICULAR_RHYTHMS, Rhythm.VF)]
    likely = reading.rhythms[:, columns].sum(axis=1, dtype=float)
    so_far = np.append(0, np.cumsum(logit(likely.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))))
    first, stop = reading.start.searchsorted([ranges.start, ranges.stop])
    return ranges.take(so_far[stop] - so_far[first] >= _CLEAR_DANGER)


def _seconds_in(ranges: Ranges, count: int, fs: float) -> NDArray[np.bool_]:
    return ranges.contains(((np.arange(count) + 0.5) * fs).astype(np.int64))
