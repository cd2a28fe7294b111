"""ST episodes: where a lead stays away from the patient's own baseline."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.episode import (
    KINDS,
    ROW,
    Episode,
    EpisodeKind,
    Episodes,
    joined_rows,
)
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement, verdict_codes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.trends.st_levels import Floats
from ecgviewer.findings.trends.trends import Trends, windows_in

#: An episode goes on through so many windows in a row that give no level.
_LONGEST_GAP = 4
#: It also goes on while the shift stays above this share of the threshold.
_GOES_ON_SHARE = 0.7
#: Of the windows of its shortest length, this share must be beyond it: each level has its error.
_BEYOND_SHARE = 0.75
_RANK = KINDS.index(EpisodeKind.ST_SHIFT)


class LeadShift(NamedTuple):
    """One lead's part in an ST episode, in samples."""

    lead: str
    start: int
    stop: int
    extreme: int
    depth_mv: float


def with_st_episodes(
    episodes: Episodes, trends: Trends, thresholds: Thresholds, verdicts: Sequence[Judgement]
) -> Episodes:
    """`episodes`, whose ST shifts are the reviewer's marks, with those that the levels show."""
    marked, found = episodes.of_kind(EpisodeKind.ST_SHIFT).ranges, st_ranges(trends, thresholds)
    # Where the reviewer has said when it begins and ends, that stands.
    ranges = marked | found.take(marked.overlap(found.start, found.stop) == 0)
    if not ranges:
        return episodes
    rows, intervals = np.zeros(len(ranges), ROW), trends.intervals
    rows["rank"], rows["start"], rows["stop"] = _RANK, ranges.start, ranges.stop
    rows["verdict"] = verdict_codes(verdicts, EpisodeKind.ST_SHIFT, ranges.start, ranges.stop)
    first, after = intervals.sample.searchsorted([ranges.start, ranges.stop])
    rows["beats"], rows["rate_bpm"] = after - first, intervals.mean_bpm(first, after)
    rows["blocked_p_waves"] = -1
    for row, (start, stop) in zip(rows, ranges.pairs, strict=True):
        if deepest := deepest_point(trends, start, stop):
            row["lead"], row["depth_mv"] = deepest[1] + 1, deepest[2]
    rows = rows.take(np.argsort(-ranges.lengths, kind="stable"))
    before = np.count_nonzero(episodes.urgent | (episodes.rank < _RANK))
    later = episodes.rows[before + np.count_nonzero(episodes.rank == _RANK) :]
    return Episodes(joined_rows([episodes.rows[:before], rows, later]), intervals.fs, trends.leads)


def st_ranges(trends: Trends, thresholds: Thresholds) -> Ranges:
    """The time in which any lead is in an episode."""
    by_lead = _by_lead(trends, thresholds)
    return Ranges.of_pairs(pair for _, ranges in by_lead for pair in ranges.pairs)


def shifts_by_lead(
    episode: Episode, trends: Trends | None, thresholds: Thresholds
) -> list[LeadShift]:
    """Each lead that is shifted in an ST episode. The one with the largest shift spans it all."""
    if trends is None or episode.lead not in trends.leads:
        return []
    whole, largest = (
        Ranges.merged([episode.start], [episode.stop]),
        trends.leads.index(episode.lead),
    )
    parts = [
        (lead, ranges & whole) for lead, ranges in _by_lead(trends, thresholds) if lead != largest
    ]
    shifts = []
    for lead, ranges in [(largest, whole), *parts]:
        for start, stop in ranges.pairs:
            if deepest := deepest_point(trends, start, stop, lead):
                at = min(max(trends.middle_of(deepest[0]), start), stop - 1)
                shifts.append(LeadShift(trends.leads[lead], start, stop, int(at), deepest[2]))
    return shifts


def deepest_point(
    trends: Trends, start: int, stop: int, only: int | None = None
) -> tuple[int, int, float] | None:
    """The window, the lead's column and the signed shift in mV; None if no level is known.

    It is sought in all leads, or `only` in that column.
    """
    first = trends.window_at(start)
    shift = trends.st.level_mv[first : trends.window_at(stop - 1) + 1] - trends.st.baseline_mv
    if only is not None:
        shift[:, np.arange(shift.shape[1]) != only] = np.nan
    if np.isnan(shift).all():
        return None
    # The lesser of two neighbours, so that one noisy window cannot set the depth.
    held = np.minimum(abs(shift[1:]), abs(shift[:-1]))
    if np.isnan(held).all():
        window, lead = np.unravel_index(np.nanargmax(abs(shift)), shift.shape)
    else:
        window, lead = np.unravel_index(np.nanargmax(held), held.shape)
        window += abs(shift[window + 1, lead]) < abs(shift[window, lead])
    return first + int(window), int(lead), round(float(shift[window, lead]), 3)


def st_marks(
    episodes: Episodes, trends: Trends | None, thresholds: Thresholds, recording: Recording
) -> Annotations:
    """`s` at the start, extreme and end in each lead: `(ST0-`, `AST0-150` (in µV) and `ST0-)`.

    The digit is the lead's number among the open leads. WFDB's `epicmp` reads these notes.
    """
    marks: list[tuple[int, str]] = []
    leads, last = recording.leads, recording.n_samples - 1
    for episode in episodes.accepted.of_kind(EpisodeKind.ST_SHIFT):
        shifts = shifts_by_lead(episode, trends, thresholds)
        if not (trends and shifts):
            marks += [(episode.start, "(ST"), (min(episode.stop, last), "ST)")]
            continue
        for each in shifts:
            number = (leads if each.lead in leads else trends.leads).index(each.lead)
            name = f"ST{number}{'-' if each.depth_mv < 0 else '+'}"
            marks += [(each.start, f"({name}"), (min(each.stop, last), f"{name})")]
            marks.append((each.extreme, f"A{name}{abs(1000 * each.depth_mv):.0f}"))
    marks.sort()
    notes = [note for _, note in marks]
    return Annotations.of([sample for sample, _ in marks], ["s"] * len(marks), note=notes)


def _by_lead(trends: Trends, thresholds: Thresholds) -> list[tuple[int, Ranges]]:
    """Each lead's column with its episodes of depression, and again with those of elevation."""
    shift_mv, fewest = trends.st.level_mv - trends.st.baseline_mv, windows_in(thresholds.st_shift_s)
    windows = [
        (column, _lasting(sign * lead / thresholds.st_shift_mv, fewest))
        for column, lead in enumerate(shift_mv.T)
        for sign in (-1, 1)
    ]
    edges = trends.edges
    return [
        (column, Ranges.of_pairs((edges[first], edges[stop]) for first, stop in pairs))
        for column, pairs in windows
        if pairs
    ]


def _lasting(shift: Floats, fewest: int) -> list[tuple[int, int]]:
    """The first and stop window of each episode, from one lead's shift in thresholds."""
    needed = math.ceil(_BEYOND_SHARE * fewest)
    if np.count_nonzero(shift >= 1) < needed:
        return []
    known = np.flatnonzero(np.isfinite(shift))
    # One place that is neither shifted nor a window stands for each gap that is too long.
    breaks = np.flatnonzero(np.diff(known) > _LONGEST_GAP + 1) + 1
    values, window = np.insert(shift[known], breaks, 0), np.insert(known, breaks, -1)
    beyond = np.flatnonzero(values >= 1)
    spell = runs_of(values >= _GOES_ON_SHARE)[0].searchsorted(beyond, "right")
    early, late = slice(len(beyond) - needed + 1), slice(needed - 1, None)
    dense = (beyond[late] - beyond[early] < fewest) & (spell[late] == spell[early])
    kept = np.unique(spell[early][dense])
    first = window[beyond[spell.searchsorted(kept)]]
    stop = window[beyond[spell.searchsorted(kept, "right") - 1]] + 1
    return [
        pair
        for pair in zip(first.tolist(), stop.tolist(), strict=True)
        if pair[1] - pair[0] >= fewest
    ]
