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
#: The ST level must make this share of its whole shift in the same step.
_LEAST_STEP_SHARE = 0.7
#: A larger shift is never put down to posture: an occluded artery changes the complex too.
_LARGEST_MV = 0.25


def is_positional(episode: Episode, trends: Trends | None) -> bool:
    """Whether the shift sets in at once, together with a change of the QRS axis.

    One that is there from the start of the recording is judged by how it ends.
    """
    if trends is None or episode.lead not in trends.leads or episode.depth_mv is None:
        return False
    if abs(episode.depth_mv) > _LARGEST_MV:
        return False
    level = trends.st.level_mv[:, trends.leads.index(episode.lead)]
    known = np.flatnonzero(np.isfinite(level))
    first, last = trends.window_at(episode.start), trends.window_at(episode.stop - 1)
    inside = known[(known >= first) & (known <= last)]
    outside = known[known < first - _TURNING_WINDOWS][::-1]
    if not len(outside):
        inside, outside = inside[::-1], known[known > last + _TURNING_WINDOWS]
    inside, outside = inside[:_COMPARED_WINDOWS], outside[:_COMPARED_WINDOWS]
    if min(len(inside), len(outside)) < 2 or abs(inside[0] - outside[0]) > 2 * _COMPARED_WINDOWS:
        return False
    step_mv = level[inside[:2]].mean() - level[outside[:2]].mean()
    if step_mv / episode.depth_mv < _LEAST_STEP_SHARE:
        return False
    leads = np.isfinite(trends.st.level_mv[np.append(inside, outside)]).all(axis=0)
    shifted, usual = (_complex(trends, windows)[leads] for windows in (inside, outside))
    return bool(np.linalg.norm(shifted - usual) >= _LEAST_QRS_CHANGE * np.linalg.norm(usual))


def _complex(trends: Trends, windows: NDArray[np.intp]) -> Floats:
    """The first 60 ms in each lead. The end of the complex moves with the ST segment."""
    return np.median(trends.measured.qrs_start_mv[windows], axis=0)
