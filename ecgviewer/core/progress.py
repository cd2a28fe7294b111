"""How long work says how far it has come."""

from collections.abc import Callable

#: Called with the share done, from 0 to 1.
Progress = Callable[[float], None]


def no_progress(share: float) -> None:
    """Ignore the progress of a task."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """The progress of one stage that takes the whole from `start` to `stop`."""
    return lambda share: progress(start + (stop - start) * share)
