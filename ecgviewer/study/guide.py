"""Guided review: ask about one beat, and let similar beats follow the answer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Origin
from ecgviewer.core.spans import SpanKind, covered
from ecgviewer.learning.correction import shipped_settings
from ecgviewer.learning.following import MOST_ANSWERS, follow, learn
from ecgviewer.learning.questions import best_question
from ecgviewer.study.change import Change
from ecgviewer.study.decisions import decided, indices_of
from ecgviewer.study.opinion import Opinion
from ecgviewer.study.review import Review
from ecgviewer.study.rows import DECISIONS, FOLLOWERS, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.state import State

_LOOK_ALIKES_SHOWN = 8
_SKIPS_REMEMBERED, _TWIN = 8, 0.3
# A smaller move of a beat's confidence is not worth storing.
_NOTICEABLE = 0.002
_WORTHWHILE_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class Question:
    sample: int
    #: How many other unreviewed beats are much like it.
    stands_for: int
    #: The samples of a few of them, from the most alike to the least.
    look_alikes: NDArray[np.int64]
    #: How many labels the answer is expected to put right.
    gain: float


@dataclass(frozen=True)
class Outlook:
    #: An estimate of how many of the unreviewed labels are wrong.
    wrong_labels: float
    worth_asking: bool


class Guide:
    def __init__(self, review: Review) -> None:
        self._review = review
        self._skipped: list[int] = []
        self._cached: tuple[State, int, Question | None] | None = None

    @property
    def answers(self) -> int:
        return int(np.count_nonzero(self._review.state.decisions["origin"] == int(Origin.ANSWERED)))

    def question(self) -> Question | None:
        """None before analysis, and when every beat is decided or skipped. A thread may call it."""
        state, skipped, cached = self._review.state, len(self._skipped), self._cached
        if not cached or cached[:2] != (state, skipped):
            cached = self._cached = (state, skipped, _ask(state, np.sort(self._skipped[:skipped])))
        return cached[2]

    def skip(self, sample: int) -> None:
        """Do not ask about this beat again while the recording is open."""
        self._skipped.append(int(sample))

    def outlook(self) -> Outlook:
        state, question = self._review.state, self.question()
        wrong = float(np.sum(1 - state.beats.confidence[_open(state)], dtype=np.float64))
        return Outlook(wrong, question is not None and question.gain >= _WORTHWHILE_GAIN)

    def answer(self, sample: int, symbol: str | None) -> Change:
        state = self._review.latest()
        row = decided(self._review, indices_of(state.beats, sample), symbol or "", Origin.ANSWERED)
        patches = {DECISIONS: Patch.putting(state.decisions, row)}
        if state.opinion:
            decisions = patches[DECISIONS].applied_to(state.decisions)
            followers = followers_of(state.opinion, decisions, state.reach)
            patches[FOLLOWERS] = Patch.between(state.tables[FOLLOWERS], followers)
        return self._review.commit(f"Answer {symbol or 'not a beat'}", patches)


def followers_of(opinion: Opinion, decisions: Rows, reach: int) -> Rows:
    """Where the decisions move the model's opinion."""
    rows, answers = evidence_of(opinion, decisions, reach)
    if not len(rows):
        return no_rows(FOLLOWERS)
    belief = follow(shipped_settings(), opinion.likeness, opinion.symbol, rows, answers)
    moved = np.flatnonzero(
        (belief.symbol != opinion.symbol)
        | (abs(belief.confidence - opinion.confidence) > _NOTICEABLE)
    )
    followers = no_rows(FOLLOWERS, len(moved))
    followers["sample"] = opinion.sample[moved]
    followers["symbol"] = belief.symbol[moved]
    followers["confidence"] = belief.confidence[moved]
    followers["probabilities"] = belief.probabilities[moved]
    return followers


def evidence_of(
    opinion: Opinion, decisions: Rows, reach: int
) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
    """The rows and symbols to learn from: answers first, then corrections, the latest first.

    A plain deletion is left out. It may only mean that the beat was moved or lay in noise, and
    must not take its look-alikes with it.
    """
    answered = decisions["origin"] == int(Origin.ANSWERED)
    labelled = (decisions["origin"] == int(Origin.REVIEWED)) & (decisions["symbol"] != "")
    usable = pick(decisions, answered | labelled)
    rows = locate(opinion.sample, usable["sample"], reach)
    usable, rows = pick(usable, rows >= 0), rows[rows >= 0]
    # Beats labelled in one gesture take turns with those of other gestures, in no special order.
    order = np.lexsort((np.random.default_rng(0).random(len(rows)), -usable["step"]))
    newest_first = -usable["step"][order]
    turn = np.arange(len(order)) - np.searchsorted(newest_first, newest_first)
    order = order[np.lexsort((turn, usable["origin"][order] != int(Origin.ANSWERED)))]
    chosen = np.sort(order[:MOST_ANSWERS])
    return rows[chosen], usable["symbol"][chosen]


def _open(state: State) -> NDArray[np.bool_]:
    """The beats that an answer can still change and that count in the figures."""
    beats = state.beats
    return ~beats.decided & ~covered(state.spans, beats.sample, SpanKind.UNREADABLE)


def _ask(state: State, skipped: NDArray[np.int64]) -> Question | None:
    beats, opinion = state.beats, state.opinion
    askable = _open(state)
    passed_over = locate(beats.sample, skipped.astype(np.int64))
    passed_over = passed_over[passed_over >= 0]
    askable[passed_over] = False
    if opinion is None or not askable.any():
        return None
    samples, rows = beats.sample[askable], state.merged.row[askable]
    likeness, confidence = opinion.likeness, beats.confidence[askable]
    # Whoever cannot tell one beat cannot tell its twins either.
    for row in state.merged.row[passed_over[-_SKIPS_REMEMBERED:]]:
        confidence[likeness.gap(np.array([row]), slice(None))[0, rows] < _TWIN] = 1
    posterior = learn(
        shipped_settings(), likeness, *evidence_of(opinion, state.decisions, state.reach)
    )
    best, gain = best_question(posterior, likeness, rows, confidence)
    gaps = likeness.gap(rows[[best]], slice(None))[0, rows]
    gaps[best] = np.inf
    alike = np.flatnonzero(gaps < 1)
    alike = alike[np.argsort(gaps[alike])]
    shown = np.linspace(0, len(alike), min(len(alike), _LOOK_ALIKES_SHOWN), endpoint=False)
    return Question(int(samples[best]), len(alike), samples[alike[shown.astype(int)]], gain)
