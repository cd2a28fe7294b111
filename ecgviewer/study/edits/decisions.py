"""Turns what a reviewer does to beats into rows of decisions."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.study.edits.change import Change, count_beats
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, Patch, Rows, locate, no_rows


@dataclass(frozen=True)
class Decision:
    reviewer: str
    time: datetime
    origin: Origin
    #: What the model had said when the beat was first decided; "" if it had found no beat there.
    model_symbol: str
    model_confidence: float


def checked_symbol(symbol: str) -> str:
    if not isinstance(symbol, str) or symbol not in BEAT_NAMES:
        raise EditError(f"{symbol!r} is not a beat symbol; use one of {' '.join(BEAT_NAMES)}")
    return str(symbol)


def whole_numbers(samples: ArrayLike) -> NDArray[np.int64]:
    """Any collection of sample numbers, or one of them, as a sorted array without repeats."""
    listed = samples if isinstance(samples, np.ndarray) or np.isscalar(samples) else [*samples]  # type: ignore[misc]
    values = np.ravel(listed)
    if values.dtype.kind not in "iuf" or not np.all(
        np.isfinite(values) & (values == values.round())
    ):
        raise EditError(f"Sample numbers must be whole numbers, not {values[:3].tolist()}")
    ordered = np.sort(values.astype(np.int64), kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def indices_of(beats: Beats, samples: ArrayLike) -> NDArray[np.intp]:
    """The indices, in time order, of the beats at exactly these samples."""
    wanted = whole_numbers(samples)
    indices = locate(beats.sample, wanted)
    if np.any(indices < 0):
        raise EditError(f"There is no beat at sample {wanted[indices < 0][0]}")
    return indices


def decided(review: Review, indices: NDArray[np.intp], symbol: ArrayLike, origin: Origin) -> Rows:
    """Rows that give the beats at `indices` this symbol, or one each; "" is not a beat."""
    merged, earlier = review.state.merged, review.state.decisions
    rows = no_rows(DECISIONS, len(indices))
    rows["sample"] = merged.beats.sample[indices]
    rows["symbol"] = symbol
    rows["origin"] = origin
    rows["step"] = review.position + 1
    rows["model_symbol"] = merged.model_symbol[indices]
    rows["model_confidence"] = merged.model_confidence[indices]
    rows["imported_row"] = -1
    found = locate(earlier["sample"], rows["sample"])
    for kept in ("model_symbol", "model_confidence", "imported_row"):
        rows[kept][found >= 0] = earlier[kept][found[found >= 0]]
    return rows


def commit_decisions(review: Review, title: str, rows: Rows) -> Change:
    return review.commit(title, {DECISIONS: Patch.putting(review.state.decisions, rows)})


def relabel(review: Review, samples: ArrayLike, symbol: str | None) -> Change:
    indices = indices_of(review.latest().beats, samples)
    beats = count_beats(len(indices))
    title = f"Label {beats} {symbol}" if symbol else f"Delete {beats}"
    return commit_decisions(review, title, decided(review, indices, symbol or "", Origin.REVIEWED))


def confirm(review: Review, samples: ArrayLike) -> Change:
    beats = review.latest().beats
    indices = indices_of(beats, samples)
    rows = decided(review, indices, beats.symbol[indices], Origin.REVIEWED)
    return commit_decisions(review, f"Confirm {count_beats(len(indices))}", rows)


def insert(review: Review, sample: int, symbol: str, n_samples: int) -> Change:
    row = no_rows(DECISIONS, 1)
    row["sample"] = _free_sample(review.latest().beats, sample, n_samples)
    row["symbol"], row["origin"], row["step"] = symbol, Origin.REVIEWED, review.position + 1
    row["imported_row"] = -1
    return commit_decisions(review, f"Insert {symbol}", row)


def move(review: Review, sample: int, to: int, n_samples: int) -> Change:
    beats = review.latest().beats
    index = indices_of(beats, sample)
    if to == sample:
        return review.commit("Move beat")
    rows = decided(review, index.repeat(2), ["", beats.symbol[index[0]]], Origin.REVIEWED)
    rows["sample"][1] = _free_sample(beats, to, n_samples)
    return commit_decisions(review, "Move beat", rows[np.argsort(rows["sample"])])


def decision_at(review: Review, sample: int) -> Decision | None:
    decisions = review.state.decisions
    (found,) = locate(decisions["sample"], whole_numbers(sample))
    if found < 0:
        return None
    row = decisions[found]
    heading = review.headings[row["step"] - 1]
    return Decision(
        heading.reviewer,
        datetime.fromisoformat(heading.time),
        Origin(row["origin"]),
        str(row["model_symbol"]),
        float(row["model_confidence"]),
    )


def _free_sample(beats: Beats, sample: int, n_samples: int) -> int:
    wanted = whole_numbers([sample])
    if not 0 <= wanted[0] < n_samples:
        raise EditError(
            f"Sample {sample} is outside the recording, which has {n_samples:,} samples"
        )
    if locate(beats.sample, wanted)[0] >= 0:
        raise EditError(f"There is already a beat at sample {sample}")
    return int(wanted[0])
