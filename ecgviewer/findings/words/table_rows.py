"""The rows of the tables by the hour, by the day and of the episodes."""

from ecgviewer.core.clock import format_duration
from ecgviewer.core.recording import Recording
from ecgviewer.findings.days import Day
from ecgviewer.findings.episodes.episode import Episode
from ecgviewer.findings.hourly import Hour
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.figures import HourRow
from ecgviewer.findings.words.wording import (
    NO_FIGURE,
    format_figure,
    format_minute,
    format_percent,
    format_time,
)

EPISODE_COLUMNS = ("Episode", "Time", "Duration", "Beats", "Rate", "Review")
DAY_COLUMNS = (
    "From",
    "Worn",
    "Analysed",
    "Min bpm",
    "Mean bpm",
    "Max bpm",
    "AF",
    "V beats",
    "S beats",
)
HOURLY_COLUMNS = (
    *("From", "Beats", "Min bpm", "Mean bpm", "Max bpm"),
    *("V beats", "V couplets", "V runs", "S beats", "S couplets", "S runs"),
    *("Pauses", "AF", "Not analysed", "Bradycardia"),
)


def hourly_rows(summary: Summary) -> list[HourRow]:
    if summary.signed:
        return [row._replace(cells=_padded(row.cells)) for row in summary.signed.hours]
    return [
        HourRow(_hour_cells(format_minute(hour.start, summary.recording), hour), hour.start)
        for hour in summary.hours
    ]


def hourly_total(summary: Summary) -> list[str]:
    """The row that goes under `hourly_rows`."""
    if summary.signed:
        return _padded(summary.signed.hours_total)
    return _hour_cells("Total", summary.all_hours)


def day_cells(day: Day, recording: Recording) -> list[str]:
    """One for each of `DAY_COLUMNS`."""
    return [
        "Day 1 " * bool(recording.start_time and not day.start)
        + format_minute(day.start, recording),
        *map(format_duration, (day.worn_s, day.analysed_s)),
        *map(format_figure, (day.min_bpm, day.mean_bpm, day.max_bpm)),
        *map(format_percent, (day.af_percent, day.v_percent, day.s_percent)),
    ]


def episode_cells(episode: Episode, recording: Recording) -> list[str]:
    """One for each of `EPISODE_COLUMNS`."""
    return [
        episode.title,
        format_time(episode.start, recording),
        NO_FIGURE if episode.stop - episode.start == 1 else format_duration(episode.duration_s),
        format_figure(episode.beats or None),
        format_figure(episode.rate_bpm, " bpm"),
        episode.verdict or "",
    ]


def _padded(cells: list[str]) -> list[str]:
    """An earlier release signed fewer columns."""
    return cells + [NO_FIGURE] * (len(HOURLY_COLUMNS) - len(cells))


def _hour_cells(title: str, hour: Hour) -> list[str]:
    rates = (hour.min_bpm, hour.mean_bpm, hour.max_bpm)
    ventricular = (hour.v_beats, hour.v_couplets, hour.v_runs)
    supraventricular = (hour.s_beats, hour.s_couplets, hour.s_runs)
    return [
        title,
        *map(format_figure, (hour.beats, *rates, *ventricular, *supraventricular, hour.pauses)),
        *(
            format_duration(s) if s else "0"
            for s in (hour.af_s, hour.not_analysed_s, hour.bradycardia_s)
        ),
    ]
