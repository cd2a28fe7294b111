"""Telling an ST shift that a change of posture made from one that the heart made."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.findings.episodes.episode import Episode
from ecgviewer.findings.trends.st_levels import Floats
from ecgviewer.findings.trends.trends import Trends

#: The complex is compared over so many windows on each side of the shift's edge.
_COMPARED_WINDOWS = 4
#: Turning over takes no longer than this many windows, whereas ischaemia builds up.
_TURNING_WINDOWS = 1
#: The complex must change by this share of its size, as it does when its axis turns by 15 degrees.
_LEAST_QRS_CHANGE = 0.26
#: The ST level must make this share of its plateau's shift in the same step.
_LEAST_STEP_SHARE = 0.7
#: A larger shift is never put down to posture: an occluded artery changes the complex too.
_LARGEST_MV = 0.25
#: A plateau lasts while the shift keeps this share of the episode's depth.
_PLATEAU_SHARE = 0.4
#: An episode that goes so far beyond its plateau is a shift of its own.
_OWN_SHIFT_MV = 0.1


def is_positional(episode: Episode, trends: Trends | None) -> bool:
    """Whether the shift sets in at once, together with a change of the QRS axis.

    A posture can hold the level near the threshold for hours, and so make many episodes. Each is
    judged by the start of that plateau, or by its end if the recording begins on it.
    """
    if trends is None or episode.lead not in trends.leads or not episode.depth_mv:
        return False
    if abs(episode.depth_mv) > _LARGEST_MV:
        return False
    column = trends.leads.index(episode.lead)
    known = np.flatnonzero(np.isfinite(trends.st.level_mv[:, column]))
    shift = trends.st.level_mv[known, column] - trends.st.baseline_mv[column]
    shift *= np.sign(episode.depth_mv)
    middle = int(known.searchsorted(trends.window_at((episode.start + episode.stop) // 2)))
    first, stop = _plateau(shift, middle, abs(episode.depth_mv))
    if stop - first < 2 or abs(episode.depth_mv) - np.median(shift[first:stop]) >= _OWN_SHIFT_MV:
        return False
    on = np.arange(first, stop)
    off = np.arange(first - _TURNING_WINDOWS)[::-1]
    if not len(off):
        on, off = on[::-1], np.arange(stop + _TURNING_WINDOWS, len(known))
    inside, outside = known[on[:_COMPARED_WINDOWS]], known[off[:_COMPARED_WINDOWS]]
    if len(outside) < 2 or abs(inside[0] - outside[0]) > 2 * _COMPARED_WINDOWS:
        return False
    if shift[on[:2]].mean() - shift[off[:2]].mean() < _LEAST_STEP_SHARE * np.median(shift[on]):
        return False
    leads = np.isfinite(trends.st.level_mv[np.append(inside, outside)]).all(axis=0)
    shifted, usual = (_complex(trends, windows)[leads] for windows in (inside, outside))
    return bool(np.linalg.norm(shifted - usual) >= _LEAST_QRS_CHANGE * np.linalg.norm(usual))


def _plateau(shift: Floats, middle: int, depth_mv: float) -> tuple[int, int]:
    """The rows around `middle` that reach until the shift stays small for three in a row."""
    small = np.pad(shift < _PLATEAU_SHARE * depth_mv, 2, constant_values=True)
    ends = np.flatnonzero(small[:-2] & small[1:-1] & small[2:])
    first = ends[ends <= middle].max(initial=-1) + 1
    return int(first), int(ends[ends > middle].min(initial=len(shift) + 2) - 2)


def _complex(trends: Trends, windows: NDArray[np.intp]) -> Floats:
    """The first 60 ms in each lead. The end of the complex moves with the ST segment."""
    return np.median(trends.measured.qrs_start_mv[windows], axis=0)
