"""The time that cannot be read, and the leads that can."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.gaps import unreadable_gaps
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.dsp.quality import STEPS_PER_S, per_second
from ecgviewer.dsp.readability import BeatCounts, Quality, noise_seconds, unreadable_steps
from ecgviewer.findings.ranges import Ranges

#: VT or VF of this length is not noise, however much it looks like it.
_SHORTEST_DANGER_S = 4


def unreadable_time(
    recording: PreparedRecording,
    quality: Quality,
    counts: BeatCounts,
    beats: NDArray[np.int64],
    waves: Waves,
    rhythms: Sequence[Span],
) -> Ranges:
    """Lost signal, noise without beats, and gaps that are no pauses."""
    fs, n_samples = recording.fs, recording.n_samples
    danger = _danger(rhythms, fs)
    noise = noise_seconds(quality, counts, _seconds_in(danger, len(quality.noise), fs))
    edges = np.rint(np.array(runs_of(unreadable_steps(quality, noise))) * fs / STEPS_PER_S)
    # The step that holds the last sample is partly beyond the end, which is no loss of signal.
    start, stop = edges.clip(max=n_samples)[:, edges[0] <= n_samples - fs / STEPS_PER_S]
    found = Ranges.merged(start, stop)
    return found | unreadable_gaps(recording, beats, waves, found | danger)


def usable_leads(
    good: NDArray[np.bool_], quality: Quality, spans: Sequence[Span], fs: float
) -> NDArray[np.bool_]:
    """As in `Analysis`. `good` is as in `Detected`, where VF may have passed for noise."""
    danger, unreadable = (
        _seconds_in(ranges, good.shape[1], fs)
        for ranges in (_danger(spans, fs), Ranges.of(spans, SpanKind.UNREADABLE))
    )
    return np.where(danger, ~per_second(quality.lost), good) & ~unreadable


def _danger(spans: Sequence[Span], fs: float) -> Ranges:
    ranges = Ranges.of(spans, SpanKind.VT, SpanKind.VF)
    return ranges.take(ranges.lengths >= _SHORTEST_DANGER_S * fs)


def _seconds_in(ranges: Ranges, count: int, fs: float) -> NDArray[np.bool_]:
    return ranges.contains(((np.arange(count) + 0.5) * fs).astype(np.int64))
