"""Grouping beats by the shape of their waveform."""

import numpy as np
from numpy.typing import NDArray

#: How far a beat may lie from its cluster's centre, in units of the usual beat's size.
_RADIUS = 0.3
#: Clusters whose means are nearer than this are slices of one shape that varies with breathing.
_SAME_SHAPE = 0.4
#: A beat's size beyond the usual counts only by this power: large beats also vary more.
_SIZE_POWER = 0.25
MAX_CLUSTERS = 40
#: The radius widens by this factor with each cluster, so that noise ends in a few broad ones.
_WIDENING = 1.03
_MIN_MEMBERS = 2
_CANDIDATES = 400
_FITTED_BEATS = 130_000
#: So many complexes are shrunk at a time.
_PIECE = 16_384
#: So many points fit the processor's cache.
_IN_CACHE = 2048


def cluster_shapes(
    shape: NDArray[np.floating], typical: NDArray[np.bool_] | None = None
) -> NDArray[np.int32]:
    """A cluster number for each row of `Analysis.shape`, from 0 for the commonest shape.

    The densest ball of beats is taken out again and again. Unlike k-means, that spends no centres
    on dividing the usual beat, so a shape seen ten times in a day still gets its own. Rows that
    are not `typical` only join the nearest cluster.
    """
    if not len(shape):
        return np.zeros(0, np.int32)
    random, radius = np.random.default_rng(0), _RADIUS
    among = shape if typical is None or not typical.any() else shape[typical]
    left = fitted = _shrunk(among[_some(random, len(among), _FITTED_BEATS)])
    centres: list[NDArray[np.float32]] = []
    while len(left) and len(centres) < MAX_CLUSTERS:
        centre = _densest(left[_some(random, len(left), _CANDIDATES)], radius)
        inside = _squared_distances(left, centre[None])[:, 0] <= radius**2
        if inside.sum() >= _MIN_MEMBERS or not centres:
            centres.append(centre)
            left = left[~inside]
        elif len(left) < _MIN_MEMBERS:
            break
        radius *= _WIDENING

    found = np.stack(centres)
    pieces = (_shrunk(shape[start : start + _PIECE]) for start in range(0, len(shape), _PIECE))
    nearest = np.concatenate([_nearest(piece, found) for piece in pieces])
    nearest = _joined(fitted, found)[nearest]
    rank = np.argsort(np.argsort(-np.bincount(nearest), kind="stable"))
    return rank[nearest].astype(np.int32)


def split_in_two(shape: NDArray[np.floating]) -> NDArray[np.bool_]:
    """True for the smaller of the two groups that the rows fall into; all False if all alike."""
    points = _finite(shape)
    if len(points) < 2:
        return np.zeros(len(points), bool)
    points -= points.mean(axis=0)
    main_axis = np.linalg.eigh(points.T @ points)[1][:, -1]
    side = points @ main_axis > 0
    for _ in range(20):
        if side.all() or not side.any():
            break
        centres = np.stack([points[~side].mean(axis=0), points[side].mean(axis=0)])
        before, side = side, _nearest(points, centres) == 1
        if np.array_equal(before, side):
            break
    return ~side if 2 * side.sum() > len(side) else side


def _finite(shape: NDArray[np.floating]) -> NDArray[np.float32]:
    return np.nan_to_num(shape.astype(np.float32), copy=False, posinf=0, neginf=0)


def _shrunk(shape: NDArray[np.floating]) -> NDArray[np.float32]:
    points = _finite(shape)
    size = np.linalg.norm(points, axis=1, keepdims=True)
    return points * np.maximum(size, 1) ** (_SIZE_POWER - 1)


def _joined(points: NDArray[np.float32], centres: NDArray[np.float32]) -> NDArray[np.intp]:
    """For each centre, the one that it ends up under when the nearest pairs are joined in turn."""
    nearest, under = _nearest(points, centres), np.arange(len(centres))
    counts = np.bincount(nearest, minlength=len(centres))
    sums = np.stack([points[nearest == number].sum(axis=0) for number in under])
    while True:
        left = np.flatnonzero(counts)
        means = (sums[left] / counts[left, None]).astype(np.float32)
        distances = _squared_distances(means, means)
        np.fill_diagonal(distances, np.inf)
        if distances.min() > _SAME_SHAPE**2:
            return under
        kept, gone = left[list(divmod(int(distances.argmin()), len(left)))]
        sums[kept] += sums[gone]
        counts[kept] += counts[gone]
        counts[gone] = 0
        under[under == gone] = kept


def _some(random: "np.random.Generator", count: int, limit: int) -> slice | NDArray[np.int64]:
    return slice(None) if count <= limit else random.choice(count, limit, replace=False)


def _densest(points: NDArray[np.float32], radius: float) -> NDArray[np.float32]:
    near = _squared_distances(points, points) <= radius**2
    np.fill_diagonal(near, True)
    return points[near[near.sum(axis=1).argmax()]].mean(axis=0)


def _nearest(points: NDArray[np.float32], centres: NDArray[np.float32]) -> NDArray[np.intp]:
    """Find the nearest in pieces, so that the distances stay in the processor's cache."""
    pieces = np.array_split(points, len(points) // _IN_CACHE + 1)
    return np.concatenate([_squared_distances(piece, centres).argmin(axis=1) for piece in pieces])


def _squared_distances(
    points: NDArray[np.float32], centres: NDArray[np.float32]
) -> NDArray[np.float32]:
    distances = points @ (-2 * centres.T)
    distances += np.einsum("ij,ij->i", points, points)[:, None]
    distances += np.einsum("ij,ij->i", centres, centres)
    return distances
