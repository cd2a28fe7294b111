"""Where the groups of a DICOM waveform lie in time, and which of their channels are one lead."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgviewer.core.clock import format_duration
from ecgviewer.formats.dicom.groups import Group, Part
from ecgviewer.formats.limits import check_duration
from ecgviewer.formats.segments import Segment


@dataclass(frozen=True)
class Track:
    """One channel through all groups."""

    name: str
    #: As in `Signal`.
    is_lead: bool | None
    #: In time order, each with its place and the first of its own samples that lies there.
    parts: list[tuple[Part, Segment]]


@dataclass(frozen=True)
class Layout:
    tracks: list[Track]
    #: When each group begins, and when sample 0 is, in seconds after the acquisition began.
    starts_s: list[float]
    origin_s: float
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def lay_out_groups(path: Path, groups: Sequence[Group]) -> Layout:
    """Join each lead across the groups. Where two overlap, the earlier one is shown."""
    starts_s, guesses = _starts_s(groups)
    by_name: dict[tuple[str, float, int], list[tuple[float, Part]]] = {}
    for group, start_s in zip(groups, starts_s, strict=True):
        for n, part in enumerate(group.parts):
            namesakes = sum(other.name == part.name for other in group.parts[:n])
            by_name.setdefault((part.name, part.fs, namesakes), []).append(
                (start_s + part.delay_s, part)
            )
    origin_s = min(time_s for timed in by_name.values() for time_s, _ in timed)
    any_has_signal = any(part.has_signal for group in groups for part in group.parts)
    tracks, hidden_s = [], 0.0
    for (name, fs, _), timed in by_name.items():
        usable = [(time_s, part) for time_s, part in timed if part.has_signal]
        for time_s, part in timed:
            check_duration(path, time_s - origin_s + len(part.digital) / fs)
        parts, n_hidden = _placed([(round((t - origin_s) * fs), p) for t, p in usable or timed])
        is_lead = timed[0][1].source.is_lead or None
        tracks.append(Track(name, is_lead if usable or not any_has_signal else False, parts))
        hidden_s = max(hidden_s, n_hidden / fs)
    warnings = _status_warnings(groups)
    if hidden_s:
        warnings.append(
            f"Groups of samples overlap by {format_duration(max(hidden_s, 0.1))} and differ "
            "there; the earlier one is shown"
        )
    return Layout(tracks, starts_s, origin_s, guesses, warnings)


def _starts_s(groups: Sequence[Group]) -> tuple[list[float], list[str]]:
    """A group of the same leads as an earlier one follows it, unless it has a time of its own."""
    starts_s, n_followed = [], 0
    last: dict[tuple[str, ...], tuple[Group, float]] = {}
    for group in groups:
        leads, start_s = tuple(part.name for part in group.parts), group.offset_s or 0.0
        if leads in last and not group.is_derived:
            earlier, earlier_s = last[leads]
            same_time = group.offset_s == (earlier.offset_s or 0) and group.fs == earlier.fs
            if group.offset_s is None or (
                same_time and not _agree(earlier.parts[0], group.parts[0], 0)
            ):
                start_s, n_followed = earlier_s + earlier.n_samples / earlier.fs, n_followed + 1
        if not group.is_derived:
            last[leads] = group, start_s
        starts_s.append(start_s)
    guess = (
        f"No time of its own is stated for {n_followed} of the {len(groups)} groups of samples; "
        "each is taken to follow the one before without a gap"
    )
    return starts_s, [guess] if n_followed else []


def _placed(starts: list[tuple[int, Part]]) -> tuple[list[tuple[Part, Segment]], int]:
    """The parts that show, and how many samples lie hidden under others that differ."""
    placed: list[tuple[Part, Segment]] = []
    n_hidden = 0
    for start, part in sorted(starts, key=lambda pair: (pair[0], -len(pair[1].digital))):
        stop, covered = start + len(part.digital), 0
        if placed and start < placed[-1][1].stop:
            earlier, place = placed[-1]
            covered = min(place.stop, stop) - start
            n_hidden += 0 if _agree(earlier, part, start - place.start + place.stored) else covered
        if start + covered < stop or not placed:
            placed.append((part, Segment(start + covered, stop, covered)))
    return placed, n_hidden


def _agree(earlier: Part, later: Part, shift: int) -> bool:
    """Whether `later` repeats the samples that `earlier` has from `shift` on."""
    shared = earlier.digital[shift : shift + len(later.digital)]
    return np.array_equal(shared, later.digital[: len(shared)])


def _status_warnings(groups: Sequence[Group]) -> list[str]:
    parts = [part for group in groups for part in group.parts]
    any_has_signal = any(part.has_signal for part in parts)
    names: dict[str, dict[str, None]] = {}
    for part in parts:
        if doubts := " and ".join(sorted(part.status - {"OK", ""})).lower():
            outcome = "; that signal is left out" if any_has_signal and not part.has_signal else ""
            names.setdefault(doubts + outcome, {})[part.name] = None
    return [f"The recorder marks {', '.join(own)} as {status}" for status, own in names.items()]
