"""Times and durations in words."""

from datetime import date, datetime, timedelta

#: The date of a start time in a recording that states only the time of day.
UNKNOWN_DATE = date(1900, 1, 1)


def format_clock(elapsed_s: float, start_time: datetime | None, *, day: bool = True) -> str:
    """Time of day ("14:03:27", "Day 2 01:10:00"), or time since the start if that is unknown."""
    if start_time is None:
        minutes, seconds = divmod(int(elapsed_s), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    moment = start_time + timedelta(seconds=elapsed_s)
    days = (moment.date() - start_time.date()).days
    return f"Day {days + 1} {moment:%H:%M:%S}" if day and days else f"{moment:%H:%M:%S}"


def format_moment(moment: datetime | None, *, seconds: bool = False) -> str:
    """Such as "2024-05-17 09:30"; only the time if the date is unknown, and "" for None."""
    if moment is None:
        return ""
    time = f"{moment:%H:%M:%S}" if seconds else f"{moment:%H:%M}"
    return time if moment.date() == UNKNOWN_DATE else f"{moment:%Y-%m-%d} {time}"


def format_duration(seconds: float) -> str:
    """A length of time in its two largest units: "3.2 s", "4 min 10 s", "23 h 59 min"."""
    if seconds < 59.95:
        return f"{seconds:.1f} s".replace(".0 s", " s")
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"
