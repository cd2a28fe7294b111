"""Turns what a reviewer does to beats into rows of decisions."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.deciding import NO_RHYTHM
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import BEAT_NAMES, short_name
from ecgviewer.core.rhythms import ALL_RHYTHMS, Rhythm
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.study.edits.change import Change, count_beats
from ecgviewer.study.state import State
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, Patch, Rows, locate, no_rows

#: Two marks this close lie in one QRS complex.
_SAME_COMPLEX_S = 0.05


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


def restored(review: Review, samples: NDArray[np.int64], symbol: str) -> Rows:
    """Rows that put beats back where the model has taken them away."""
    rows = no_rows(DECISIONS, len(samples))
    rows["sample"], rows["symbol"], rows["model_symbol"] = samples, symbol, symbol
    rows["origin"], rows["step"], rows["imported_row"] = Origin.TEMPLATE, review.position + 1, -1
    return rows


def commit_decisions(review: Review, title: str, rows: Rows) -> Change:
    return review.commit(title, {DECISIONS: Patch.putting(review.state.decisions, rows)})


def relabel(review: Review, samples: ArrayLike, symbol: str | None) -> Change:
    indices = indices_of(review.latest().beats, samples)
    beats = count_beats(len(indices))
    title = f"Label {beats} {short_name(symbol)}" if symbol else f"Delete {beats}"
    return commit_decisions(review, title, decided(review, indices, symbol or "", Origin.REVIEWED))


def confirm(review: Review, samples: ArrayLike) -> Change:
    beats = review.latest().beats
    indices = indices_of(beats, samples)
    rows = decided(review, indices, beats.symbol[indices], Origin.REVIEWED)
    return commit_decisions(review, f"Confirm {count_beats(len(indices))}", rows)


def insert(review: Review, sample: int, symbol: str) -> Change:
    """Inside the complex of a beat that is there, label that beat."""
    state = review.latest()
    sample = _inside(state, sample)
    if len(there := _beats_at(state, sample)):
        return relabel(review, there[np.argmin(abs(there - sample))], symbol)
    rows = _placed(review, sample, symbol)
    return commit_decisions(review, f"Insert {symbol}", rows[np.argsort(rows["sample"])])


def move(review: Review, sample: int, to: int, verdicts: tuple[Judgement, ...]) -> Change:
    """`verdicts` are stored with the move."""
    state = review.latest()
    index, to = indices_of(state.beats, sample), _inside(state, to)
    if to == sample:
        return review.commit("Move beat")
    if to in _beats_at(state, to):
        raise EditError(f"There is already a beat at sample {to}")
    gone, moved = (
        decided(review, index, [each], Origin.REVIEWED) for each in ("", *state.beats.symbol[index])
    )
    moved["sample"] = to
    rows = np.concatenate([gone, moved, _placed(review, to, "")[1:]])
    patch = Patch.putting(state.decisions, rows[np.argsort(rows["sample"])])
    return review.commit(
        "Move beat", {DECISIONS: patch}, replace(state.documents, verdicts=verdicts)
    )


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


def reason_at(state: State, sample: int) -> tuple[Rhythm, str] | None:
    """The rhythm that has changed the model's label for this beat, and the raw label."""
    (index,), labels = indices_of(state.beats, sample), state.model_labels
    row = state.merged.row[index]
    if not (state.analysis and labels) or state.beats.origin[index] != Origin.MODEL:
        return None
    if row < 0 or labels.reason[row] == NO_RHYTHM:
        return None
    return ALL_RHYTHMS[labels.reason[row]], str(state.analysis.symbol[row])


def _inside(state: State, sample: int) -> int:
    (wanted,) = whole_numbers([sample])
    if not 0 <= wanted < state.n_samples:
        raise EditError(
            f"Sample {sample} is outside the recording, which has {state.n_samples:,} samples"
        )
    return int(wanted)


def _beats_at(state: State, sample: int) -> NDArray[np.int64]:
    reach = _SAME_COMPLEX_S * state.fs
    return state.beats.sample[state.beats.between(sample - reach, sample + reach + 1)]


def _placed(review: Review, sample: int, symbol: str) -> Rows:
    """A row for a new beat, then one against each hidden detection that could come to double it."""
    state = review.state
    detected = state.analysis.sample if state.analysis else np.zeros(0, np.int64)
    near = detected[slice(*detected.searchsorted([sample - state.reach, sample + state.reach + 1]))]
    near = near[(locate(state.beats.sample, near) < 0) & (near != sample)]
    rows = no_rows(DECISIONS, 1 + len(near))
    rows["sample"], rows["symbol"][0] = [sample, *near], symbol
    rows["origin"], rows["step"], rows["imported_row"] = Origin.REVIEWED, review.position + 1, -1
    return rows
