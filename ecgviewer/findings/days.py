"""Day and night, wear time, and the figures of each day of a long recording."""

from dataclasses import dataclass

import numpy as np

from ecgviewer.core.recording import Recording
from ecgviewer.findings.episodes.episode import Episodes
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.hourly import hour_edges, hours_of
from ecgviewer.findings.ranges import Ranges

DAY_S = 86_400
#: Night by the clock, in hours. Our choice, as no diary need say when the patient slept.
NIGHT_FROM = 22
NIGHT_UNTIL = 6
#: Time that cannot be analysed for this long counts as not worn, in seconds. Our choice.
TAKEN_OFF_S = 1800
#: A shorter recording is one day, in seconds.
_SEVERAL_DAYS_S = 1.5 * DAY_S


@dataclass(frozen=True)
class Day:
    """24 hours from `start`, or what is left. A share is None if nothing could be analysed."""

    start: int
    duration_s: float
    worn_s: float
    analysed_s: float
    beats: int
    min_bpm: float | None
    mean_bpm: float | None
    max_bpm: float | None
    #: Of the analysed time.
    af_percent: float | None
    #: Of the beats.
    v_percent: float | None
    s_percent: float | None


def night_time(recording: Recording) -> Ranges | None:
    """The hours of the night. None if the recording has no clock time."""
    if (start := recording.start_time) is None:
        return None
    edges, past_s = hour_edges(recording), 3600 * start.hour + 60 * start.minute + start.second
    middles = ((edges[:-1] + edges[1:]) // 2).tolist()
    hour = np.array([(past_s + recording.clock_s(each)) % DAY_S // 3600 for each in middles])
    night = (hour >= NIGHT_FROM) | (hour < NIGHT_UNTIL)
    return Ranges.merged(edges[:-1][night], edges[1:][night])


def not_worn(not_analysed: Ranges, fs: float) -> Ranges:
    return not_analysed.take(not_analysed.lengths >= TAKEN_OFF_S * fs)


def days_of(recording: Recording, heart_rate: HeartRate, accepted: Episodes) -> list[Day]:
    """Empty unless the recording lasts several days."""
    if recording.duration_s < _SEVERAL_DAYS_S:
        return []
    fs = recording.fs
    edges = np.append(np.arange(0, recording.n_samples, round(DAY_S * fs)), recording.n_samples)
    off_s = not_worn(heart_rate.intervals.not_analysed, fs).overlap(edges[:-1], edges[1:]) / fs
    rows, days = hours_of(edges, heart_rate, accepted), []
    for row, seconds, off in zip(rows, (np.diff(edges) / fs).tolist(), off_s.tolist(), strict=True):
        analysed_s = seconds - row.not_analysed_s
        parts = ((row.af_s, analysed_s), (row.v_beats, row.beats), (row.s_beats, row.beats))
        shares = (100 * part / whole if whole else None for part, whole in parts)
        rates = (row.min_bpm, row.mean_bpm, row.max_bpm)
        days.append(Day(row.start, seconds, seconds - off, analysed_s, row.beats, *rates, *shares))
    return days
