"""ST episodes: where a lead stays away from the patient's own baseline."""

import math
from collections.abc import Sequence

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.episode import KINDS, ROW, EpisodeKind, Episodes, joined_rows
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
    shift_mv, fewest = trends.st.level_mv - trends.st.baseline_mv, windows_in(thresholds.st_shift_s)
    pairs = [
        pair
        for lead in shift_mv.T
        for sign in (-1, 1)
        for pair in _lasting(sign * lead / thresholds.st_shift_mv, fewest)
    ]
    return Ranges.of_pairs((trends.edges[first], trends.edges[stop]) for first, stop in pairs)


def deepest_point(trends: Trends, start: int, stop: int) -> tuple[int, int, float] | None:
    """The window, the lead's column and the signed shift in mV; None if no level is known."""
    first = trends.window_at(start)
    shift = trends.st.level_mv[first : trends.window_at(stop - 1) + 1] - trends.st.baseline_mv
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


def st_marks(episodes: Episodes, trends: Trends | None, recording: Recording) -> Annotations:
    """`s` at each episode's start, extreme and end: `(ST0-`, `AST0-150` (in µV) and `ST0-)`.

    The digit is the lead's number among the open leads. WFDB's `epicmp` reads these notes.
    """
    marks: list[tuple[int, str]] = []
    leads, n_samples = recording.leads, recording.n_samples
    for episode in episodes.accepted.of_kind(EpisodeKind.ST_SHIFT):
        name, last = "ST", min(episode.stop, n_samples - 1)
        if trends and episode.lead and episode.depth_mv is not None:
            number = (leads if episode.lead in leads else trends.leads).index(episode.lead)
            name += f"{number}{'-' if episode.depth_mv < 0 else '+'}"
            if deepest := deepest_point(trends, episode.start, episode.stop):
                at = min(max(trends.middle_of(deepest[0]), episode.start), last)
                marks.append((at, f"A{name}{abs(1000 * episode.depth_mv):.0f}"))
        marks += [(episode.start, f"({name}"), (last, f"{name})")]
    marks.sort()
    notes = [note for _, note in marks]
    return Annotations.of([sample for sample, _ in marks], ["s"] * len(marks), note=notes)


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
