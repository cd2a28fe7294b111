"""Numbers, times and lists in words, so that the window and the report spell them alike."""

from ecgviewer.core.clock import format_clock, format_duration
from ecgviewer.core.recording import Recording
from ecgviewer.findings.episodes.episode import Episode, EpisodeKind
from ecgviewer.findings.summary import RateRange, Summary

NO_FIGURE = "–"
NONE_FOUND = "none"
NOT_ASSESSED = "not assessed"


def describe(episode: Episode, *, duration: bool = True) -> str:
    """Such as "7 beats, 2.1 s, 171 bpm". Beats are counted only where they are few."""
    few = 1 < episode.beats < 100
    parts = [f"{episode.beats} beats"] if few else []
    if episode.stop - episode.start > 1 and (duration or not few):
        parts.append(format_duration(episode.duration_s))
    if episode.rate_bpm is not None:
        parts.append(format_figure(episode.rate_bpm, " bpm"))
    count = episode.blocked_p_waves
    if episode.kind == EpisodeKind.PAUSE and count is not None:
        parts.append(f"with {plural(count, 'P wave')}" if count else "with no P wave")
    elif count:
        parts.append(plural(count, "blocked P wave"))
    return ", ".join(parts)


def format_time(sample: int, recording: Recording) -> str:
    return format_clock(recording.clock_s(sample), recording.start_time)


def format_start(summary: Summary) -> str:
    """To the second; empty if it is not known."""
    return (summary.start or "").replace("T", " ").split(".")[0]


def format_minute(sample: int, recording: Recording) -> str:
    return format_time(sample, recording).rsplit(":", 1)[0]


def format_interval(samples: int, recording: Recording) -> str:
    """Round down, so that an interval just short of a pause does not read as one."""
    return f"{100 * samples // recording.fs / 100:.2f} s"


def format_figure(value: float | None, unit: str = "", decimals: int = 0) -> str:
    return NO_FIGURE if value is None else f"{value:,.{decimals}f}{unit}"


def format_rates(rate: RateRange) -> str:
    """Such as "72 bpm (55 to 110)"."""
    low, high = map(format_figure, (rate.min_bpm, rate.max_bpm))
    return format_figure(rate.mean_bpm, " bpm") + f" ({low} to {high})" * (low != high)


def format_percent(percent: float | None) -> str:
    """Write a percentage that never rounds a few to none, or nearly all to all."""
    if percent is None:
        return NO_FIGURE
    if 0 < percent < 0.05:
        return "<0.1%"
    if 99.95 <= percent < 100:
        return ">99.9%"
    return f"{percent:.1f}%".replace(".0%", "%")


def listing(names: list[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def in_a_sentence(name: str) -> str:
    """Lower the first capital, unless it begins an abbreviation or a person's name."""
    kept = name[:2].isupper() or name.startswith(("Wenckebach", "Mobitz"))
    return name if kept else name[0].lower() + name[1:]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
