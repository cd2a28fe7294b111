"""The traits by which beats of one recording are compared: the network's view, shape and timing.

Each is taken relative to the recording itself, so the same settings serve every network.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.adaptation.forks import FORKS, fork_log_odds
from ecgviewer.adaptation.gaussian_process import Points
from ecgviewer.formats.stored.row_file import NewTable, Table

Floats = NDArray[np.float32]
Rows = NDArray[np.intp] | slice

#: How many dimensions the network's view, the shape and the timing have.
_VIEW = 32
_SHAPE = 16
_TIMING = 6
_SHAPE_COLUMNS = slice(_VIEW, _VIEW + _SHAPE)
TIMING_COLUMNS = slice(_VIEW + _SHAPE, _VIEW + _SHAPE + _TIMING)
_DIMENSIONS = _VIEW + _SHAPE + _TIMING + FORKS
#: Three weightings of the view, two of the shape, and each timing and log odds by itself.
TRAITS = 3 + 2 + _TIMING + FORKS

_FITTED_BEATS = 20_000
_PIECE = 4096
_LOCAL_BEATS = 17
#: Variance below this is not magnified any further.
_LEAST_VARIANCE = 1e-4
#: These bring log odds, log intervals and log irregularity to about the spread of the other traits.
_LOG_ODDS_SCALE = 1 / 4
_TIMING_SCALE = 4
_IRREGULARITY_SCALE = 1 / 8
_HALF_WHITE_SCALE = 0.3
#: What a difference in shape and in the network's view adds to a gap, against one in earliness.
_SHAPE_IN_GAP = 5
_VIEW_IN_GAP = 2
#: Keeps two nearly flat waveforms from looking far apart.
_LEAST_SHAPE_ENERGY = 0.1
#: An interval outside these is a double detection or lost signal, and counts as the limit.
_SHORTEST_S = 0.2
_LONGEST_S = 3
#: Successive intervals that differ by less than this share are as good as regular.
_LEAST_IRREGULARITY = 0.02


class Likeness:
    def __init__(
        self,
        features: Table,
        shape: Table,
        time_s: NDArray[np.floating],
        log_odds: Floats,
        typical: NDArray[np.bool_] | None = None,
        new_table: NewTable = np.zeros,
    ) -> None:
        """Only the `typical` beats, by default all, set the scale of the traits.

        The traits are kept in a `new_table` of a shape and a type.
        """
        rows = np.arange(len(time_s))
        rows = rows if typical is None or not typical.any() else rows[typical]
        fitted = thinned(rows, _FITTED_BEATS)
        self.time_s = time_s.astype(np.float32)
        #: Shape (forks, beats).
        self.log_odds = log_odds
        self._traits = traits = new_table((len(time_s), _DIMENSIONS), np.float32)
        self._shape_energy = np.empty(len(time_s), np.float32)
        some = features[fitted]
        view_of = projection(some, _VIEW, 1 / mean_length(some))
        outline_of = projection(shape[fitted], _SHAPE, 1)
        timing, usual_odds = _timing(time_s), log_odds.mean(axis=1)
        for part in pieces_of(len(time_s)):
            own, odds = shape[part], (log_odds.T[part] - usual_odds) * _LOG_ODDS_SCALE
            traits[part] = np.hstack([view_of(features[part]), outline_of(own), timing[part], odds])
            self._shape_energy[part] = np.einsum("bs,bs->b", own, own, dtype=np.float32)
        variances = traits[fitted].var(axis=0) + _LEAST_VARIANCE
        view, outline = variances[:_VIEW], variances[_SHAPE_COLUMNS]
        # Whitening brings out what the network saw but made little of, as it must have done
        # with whatever it gets wrong in this patient.
        half_white = _HALF_WHITE_SCALE / np.sqrt(view) / np.sqrt(view).sum()
        #: Shape (traits, dimensions): the weight of each dimension within each trait.
        self.scales: Floats = np.zeros((5 + _TIMING + FORKS, _DIMENSIONS), np.float32)
        # Not SciPy's block_diag: importing it would hold up the window's first trace.
        self.scales[:3, :_VIEW] = np.ones(_VIEW), half_white, 1 / view / _VIEW
        self.scales[3:5, _SHAPE_COLUMNS] = np.ones(_SHAPE), 1 / outline / _SHAPE
        self.scales[5:, _VIEW + _SHAPE :] = np.eye(_TIMING + FORKS)

    def __len__(self) -> int:
        return len(self.time_s)

    def with_probabilities(self, probabilities: Floats) -> "Likeness":
        """The same beats, of which a network now says this."""
        other = copy(self)
        other.log_odds = fork_log_odds(probabilities, self.log_odds[0])
        return other

    def lateness(self, rows: Rows) -> Floats:
        """The log of each beat's interval, as a share of those around it."""
        return np.divide(self._traits[rows][:, TIMING_COLUMNS.start], _TIMING_SCALE, dtype="f")

    def view(self, rows: Rows, count: int) -> Floats:
        """The first `count` main components of the network's features, at unit length."""
        return self._traits[rows][:, :count]

    def points(self, rows: Rows) -> Points:
        return Points(self._traits[rows], self.log_odds[:, rows], self.time_s[rows])

    def gaps(self, some: Rows, others: Rows) -> tuple[Floats, Floats]:
        """Two arrays of shape (some, others).

        In the first, look-alikes are within 1. The second is its part for shape: the energy of two
        waveforms' difference, as a share of their own.
        """
        ours, theirs = self._traits[some], self._traits[others]
        in_shape, in_view = (
            squared_distances(ours[:, columns], theirs[:, columns])
            for columns in (_SHAPE_COLUMNS, slice(_VIEW // 2))
        )
        in_shape /= (
            self._shape_energy[some, None] + self._shape_energy[others] + _LEAST_SHAPE_ENERGY
        )
        in_earliness = (ours[:, _VIEW + _SHAPE, None] - theirs[:, _VIEW + _SHAPE]) ** 2
        return _SHAPE_IN_GAP * in_shape + _VIEW_IN_GAP * in_view + in_earliness, in_shape


def thinned(rows: Table, most: int) -> np.ndarray:
    """At most so many of `rows`, evenly spaced."""
    return rows[:: 1 + len(rows) // most]


def pieces_of(count: int, size: int | None = None) -> list[slice]:
    """`count` rows in pieces, whose temporary arrays are small however long the recording is."""
    size = size or _PIECE
    return [slice(start, start + size) for start in range(0, count, size)]


def mean_length(vectors: Table) -> float:
    some = thinned(vectors, _FITTED_BEATS).astype(np.float32)
    return max(float(np.linalg.norm(some, axis=1).mean()), 1e-6)


def main_traits(values: Table, count: int, scale: float) -> Floats:
    """The first `count` principal components of the rows of `values`, times `scale`."""
    traits = np.empty((len(values), count), np.float32)
    projected = projection(thinned(values, _FITTED_BEATS), count, scale)
    for part in pieces_of(len(values)):
        traits[part] = projected(values[part])
    return traits


def projection(fitted: np.ndarray, count: int, scale: float) -> Callable[[np.ndarray], Floats]:
    """What gives rows like `fitted` as `count` main components, of which the last may be zero."""
    some = fitted.astype(np.float32)
    centre = some.mean(axis=0)
    some -= centre
    axes = scale * np.linalg.eigh(some.T @ some)[1][:, ::-1][:, :count]
    axes = np.pad(axes, ((0, 0), (0, count - axes.shape[1])))
    return lambda values: (values - centre) @ axes


def _timing(time_s: NDArray[np.floating]) -> Floats:
    """Earliness, the wait after, the interval, the last change, the local rate, irregularity."""
    seconds = np.diff(time_s) if len(time_s) > 1 else np.ones(1)
    intervals = np.log(np.pad(seconds, 1, "edge").clip(_SHORTEST_S, _LONGEST_S)).astype(np.float32)
    before, after = intervals[: len(time_s)], intervals[1 : len(time_s) + 1]
    local = _running_median(before)
    irregularity = (
        np.log(_running_median(abs(after - before)) + _LEAST_IRREGULARITY) * _IRREGULARITY_SCALE
    )
    ratios = [before - local, after - local, before - before.mean(), np.roll(before, 1) - before]
    trends = [local - local.mean(), irregularity - irregularity.mean()]
    return _TIMING_SCALE * np.column_stack([*ratios, *trends])


def _running_median(values: Floats) -> Floats:
    padded = np.pad(values, _LOCAL_BEATS // 2, "reflect")
    windows, medians = sliding_window_view(padded, _LOCAL_BEATS), np.empty_like(values)
    for part in pieces_of(len(values)):
        medians[part] = np.sort(windows[part])[:, _LOCAL_BEATS // 2]
    return medians


def squared_distances(some: Floats, others: Floats) -> Floats:
    """Shape (some, others)."""
    distances = (-2 * some) @ others.T
    distances += np.einsum("bd,bd->b", some, some)[:, None]
    distances += np.einsum("bd,bd->b", others, others)
    return distances
