"""What holternet knows of a beat's surroundings: the rhythm, and the beats that look like it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS

#: Nothing about a beat depends on beats much further away than this.
CONTEXT_BEATS = 128
CONTEXT_SIZE = 110

_INTERVALS_SEEN = 8
_NEIGHBOURS_SEEN = 5
#: Two complexes are no longer alike once their difference has this share of their energy.
_UNLIKE = 0.25
#: Two intervals are no longer alike once their logarithms differ by this.
_UNLIKE_INTERVAL = 0.1

Floats = NDArray[np.float32]


def log_intervals(position: NDArray[np.float64]) -> Floats:
    """The logarithm of the seconds before each beat, and of those after the last."""
    seconds = np.diff(position) / ANALYSIS_FS if len(position) > 1 else np.ones(1)
    usual = [np.median(seconds)]
    padded = np.concatenate([usual, seconds, usual])[: len(position) + 1]
    return np.log(padded.clip(0.15, 4)).astype(np.float32)


def context_of(
    intervals: Floats, complexes: Floats, likeness: Floats, waves: Floats
) -> tuple[Floats, Floats]:
    """`CONTEXT_SIZE` numbers a beat, and the mean of `waves` over beats as early and shaped alike.

    `intervals` are `log_intervals`, `complexes` each QRS as one vector, and `likeness` says in a
    few columns how each beat compares with the usual one, its P wave first.
    """
    before, after = intervals[:-1], intervals[1:]
    near, wide = np.sort(around(before, 8)), np.sort(around(before, 32))
    local = (near[:, 5] + near[:, 8] + near[:, 11]) / 3
    previous = np.sort(around(before, 8)[:, :8])[:, 3:5].mean(axis=1)
    following = np.sort(around(before, 9)[:, 11:])[:, 3:5].mean(axis=1)
    changes = abs(after - before)
    timing = np.column_stack(
        [
            around(before, _INTERVALS_SEEN) - local[:, None],
            near[:, [1, 4, 12, 15]] - before[:, None],
            wide[:, [3, 10, 20, 32, 44, 54, 61]] - before[:, None],
            before - previous,
            before - following,
            after - previous,
            np.diff(around(before, 2)),
            np.logaddexp(before, after) - previous - np.float32(np.log(2)),
            np.sort(around(changes, 8))[:, [4, 8, 12]],
            np.sort(around(changes, 32))[:, [10, 24, 40, 54]],
        ]
    )
    energy = np.einsum("bt,bt->b", complexes, complexes) + np.float32(1e-6)
    like_last = np.ones(len(before) + 1, np.float32)
    like_last[1:-1] = np.einsum("bt,bt->b", complexes[1:], complexes[:-1])
    like_last[1:-1] *= 2 / (energy[1:] + energy[:-1])
    unlike_last = np.sqrt(abs(1 - like_last))
    habits = np.column_stack(
        [fine(before - local), fine(after - local), likeness[:, 0], unlike_last[:-1]]
    )
    look_alikes, mean_waves = _look_alikes(complexes, energy, before, habits, waves)
    context = np.column_stack(
        [
            fine(timing),
            2 * np.column_stack([before, after, local]) + 0.5,
            around(likeness, _NEIGHBOURS_SEEN).reshape(len(before), -1),
            np.sort(around(likeness[:, 0], 16))[:, [4, 16, 28]],
            2 * around(unlike_last[:-1], 2),
            look_alikes,
        ]
    )
    return context, mean_waves


def fine(log_ratio: NDArray[np.floating]) -> NDArray[np.floating]:
    """Spreads out the ratios near 1, where a few percent decide between early and on time."""
    return 2 * log_ratio / np.sqrt(abs(log_ratio) + np.float32(0.05))


def around(values: NDArray[np.floating], reach: int) -> NDArray:
    """Each row with the `reach` rows on either side of it, along a new last axis."""
    padded = values.take(_mirrored(len(values), reach), axis=0, mode="clip")
    shape, strides = (*values.shape, 2 * reach + 1), (*padded.strides, padded.strides[0])
    return np.ndarray(shape, padded.dtype, padded, strides=strides)


@lru_cache(maxsize=32)
def _mirrored(count: int, reach: int) -> NDArray[np.intp]:
    last = max(count - 1, 1)
    return last - abs(np.arange(-reach, count + reach) % (2 * last) - last)


def _look_alikes(
    complexes: Floats, energy: Floats, before: Floats, habits: Floats, waves: Floats
) -> tuple[Floats, Floats]:
    """How common each beat's shape is, and the mean `habits` of the beats that share it.

    The same follows for the beats that are also as early as it is.

    One beat may be noisy or happen to be on time. Its look-alikes together show what it is.
    """
    count, flat = len(before), waves.reshape(len(waves), -1)
    values = np.column_stack([np.ones_like(before), habits, habits[:, 0] ** 2])
    # Each `CONTEXT_BEATS` in a row are compared with twice as many around them, all at once.
    starts = np.arange(0, count, CONTEXT_BEATS)[:, None]
    own = starts + np.arange(min(CONTEXT_BEATS, count))
    others = (starts - CONTEXT_BEATS // 2).clip(0) + np.arange(min(2 * CONTEXT_BEATS, count))
    there = others < count
    own, others = own.clip(max=count - 1), others.clip(max=count - 1)
    allowed, their_values = energy * np.float32(_UNLIKE / 4), values[others]
    alike = complexes[own] @ complexes[others].mT
    scratch = allowed[own][..., None] + np.where(there, allowed[others], np.inf)[:, None]
    alike /= scratch
    alike += np.float32(1 - 2 / _UNLIKE)
    alike.clip(0, np.inf, out=alike)
    same_shape = alike @ their_values
    np.subtract(before[own][..., None], before[others][:, None], out=scratch)
    alike *= np.abs(scratch, out=scratch) < _UNLIKE_INTERVAL
    sums = np.stack([same_shape, alike @ their_values], axis=2)
    sums = sums.reshape(-1, *sums.shape[2:])[:count]
    alike *= alike
    means = alike @ flat[others]
    means /= alike @ np.ones((alike.shape[2], 1), np.float32) + np.float32(1e-3)
    means = means.reshape(-1, flat.shape[1])[:count]
    compared = there.sum(axis=1, dtype=np.float32).repeat(CONTEXT_BEATS)[:count]
    sums[:, :, 1:] /= sums[:, :, :1] + np.float32(1e-3)
    sums[:, :, 0] = np.log((sums[:, :, 0] + 0.5) / compared[:, None]) / 2 + 1
    sums[:, :, -1] = 2 * np.sqrt(abs(sums[:, :, -1] - sums[:, :, 1] ** 2))
    return sums.reshape(len(before), -1), means.reshape(waves.shape)
