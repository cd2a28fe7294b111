"""Finds the detections that are like those which the reviewer has deleted.

The settings were chosen on validation patients under recorded noise.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import percentile_filter

from ecgviewer.adaptation.following import detector_log_odds
from ecgviewer.adaptation.lessons import BeatLessons
from ecgviewer.adaptation.likeness import mean_length, squared_distances, thinned
from ecgviewer.formats.stored.row_file import Table

Floats = NDArray[np.float32]
Rows = NDArray[np.intp]

#: A detection is compared with so many of its nearest deleted beats, and of its nearest true ones.
#: So one deletion, which may be a slip, teaches nothing.
_NEAREST = 2
#: The usual interval is this percentile of so many intervals, since false beats shorten some.
_USUAL_PERCENTILE = 70
_USUAL_INTERVALS = 17
#: A beat is spare if it would leave a gap of fewer usual intervals than the first, and is needed
#: if it would leave more than the second. So removing beats makes no pause.
_SPARE_GAP = 1.5
_NEEDED_GAP = 1.7
#: The probability from which a detection is sure.
_SURE = 0.99
#: How much the waveform counts beside the network's features.
_SHAPE_SCALE = 0.5
#: A logistic model of "false". Its terms are the log distance from the true beats and from the
#: deleted ones, how far the gap is from one usual interval, and the detector's log odds.
_WEIGHTS = np.array([2.25, -3.0, -6.5, -0.04])
#: With this intercept, a beat goes if it is about three times as likely to be false as true.
_INTERCEPT = 0.6
_MOST_DELETED = 256
_MOST_TRUE_A_GROUP = 1000
_BEATS_AT_ONCE = 2048


def false_beats(
    lessons: BeatLessons,
    detection: Floats,
    features: Table,
    shape: Table,
    group: NDArray[np.int8],
) -> NDArray[np.int64]:
    """The samples of the beats to remove. The arrays have one row for each detection."""
    sample, row, deleted = lessons.sample, lessons.row, thinned(lessons.deleted, _MOST_DELETED)
    if len(deleted) < _NEAREST or len(sample) < _USUAL_INTERVALS:
        return sample[:0]
    rr = np.pad(np.diff(sample), 1, "edge")
    gap = (rr[:-1] + rr[1:]) / percentile_filter(rr[:-1], _USUAL_PERCENTILE, _USUAL_INTERVALS)
    vouched, own = np.isin(row, lessons.vouched), detection[row]
    surer = own > np.sort(detection[deleted])[-_NEAREST]
    true = row[(row >= 0) & (own > _SURE) & ((gap > _NEEDED_GAP) | surer | vouched)]
    true = np.concatenate(
        [thinned(true[group[true] == each], _MOST_TRUE_A_GROUP) for each in np.unique(group)]
    )
    if len(true) < _NEAREST:
        return sample[:0]
    of_features, of_shape = 1 / mean_length(features), _SHAPE_SCALE / mean_length(shape)

    def traits(rows: Rows) -> Floats:
        return np.hstack([of_features * features[rows], of_shape * shape[rows]], dtype=np.float32)

    free = (row >= 0) & ~vouched & ~lessons.fixed.contains(sample)
    spare, case = np.flatnonzero(free & (gap < _SPARE_GAP)), np.zeros(len(sample))
    known = traits(true), traits(deleted)
    for start in range(0, len(spare), _BEATS_AT_ONCE):
        some = spare[start : start + _BEATS_AT_ONCE]
        from_true, from_deleted = (_distance(traits(row[some]), each) for each in known)
        terms = np.log(from_true), np.log(from_deleted), abs(np.log(gap[some]))
        case[some] = _WEIGHTS @ [*terms, detector_log_odds(own[some])] + _INTERCEPT
    # Of two neighbours only one goes, since each one's gap was measured with the other there.
    beside = np.pad(case, 1)
    return sample[(case > 0) & (case > beside[:-2]) & (case >= beside[2:])]


def _distance(some: Floats, others: Floats) -> Floats:
    nearest = np.partition(squared_distances(some, others), _NEAREST - 1, axis=1)[:, :_NEAREST]
    return nearest.mean(axis=1).clip(1e-6)
