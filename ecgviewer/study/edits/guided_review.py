"""Guided review: ask about one beat, and let similar beats follow the answer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import MOST_ANSWERS, follow, learn
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.questions import best_question, wrong_labels
from ecgviewer.core.beats import Origin
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.decisions import decided, indices_of
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.store import Step
from ecgviewer.study.storage.stored_analysis import StoredAnalysis

_LOOK_ALIKES_SHOWN = 8
_SKIPS_REMEMBERED, _TWIN = 8, 0.3
# Finer steps of confidence would have each answer store every beat of the day again.
_CONFIDENCE_STEP = 0.01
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
        self._cached: tuple[State, int, tuple[Question | None, float]] | None = None

    @property
    def answers(self) -> int:
        return int(np.count_nonzero(self._review.state.decisions["origin"] == int(Origin.ANSWERED)))

    def question(self) -> Question | None:
        """None before analysis, and when every beat is decided or skipped. A thread may call it."""
        return self._advice()[0]

    def skip(self, sample: int) -> None:
        """Do not ask about this beat again while the recording is open."""
        self._skipped.append(int(sample))

    def outlook(self) -> Outlook:
        question, wrong = self._advice()
        return Outlook(wrong, question is not None and question.gain >= _WORTHWHILE_GAIN)

    def answer(self, sample: int, symbol: str | None) -> Change:
        state = self._review.latest()
        row = decided(self._review, indices_of(state.beats, sample), symbol or "", Origin.ANSWERED)
        patches = {DECISIONS: Patch.putting(state.decisions, row)}
        after = state.after(Step(patches, {}))
        followers = followers_of(after, None if symbol is None else state.withdrawn)
        patches[FOLLOWERS] = Patch.between(state.tables[FOLLOWERS], followers)
        return self._review.commit(f"Answer {symbol or 'not a beat'}", patches)

    def _advice(self) -> tuple[Question | None, float]:
        state, skipped, cached = self._review.state, len(self._skipped), self._cached
        if not cached or cached[:2] != (state, skipped):
            cached = self._cached = (state, skipped, _advise(state, self._skipped[:skipped]))
        return cached[2]


def commit_marks(
    review: Review, title: str, documents: Documents, patches: Mapping[str, Patch] | None = None
) -> Change:
    """A step that may move the marks of AF, and with them the labels that answers start from."""
    state, patches = review.state, dict(patches or {})
    after = replace(state.after(Step(patches, {})), documents=documents)
    if after.af_overlay != state.af_overlay:
        followers = followers_of(after, state.withdrawn)
        patches[FOLLOWERS] = Patch.between(state.tables[FOLLOWERS], followers)
    return review.commit(title, patches, documents)


def followers_of(state: State, removable: NDArray[np.int64] | None = None) -> Rows:
    """Where the answers move the model's labels.

    They withdraw no detections but those at the samples `removable`, if that is given.
    """
    analysis, labels = state.analysis, state.model_labels
    if not (analysis and labels):
        return state.tables[FOLLOWERS]
    rows, answers = answers_in(analysis, state.decisions, state.reach)
    if not len(rows):
        return no_rows(FOLLOWERS)
    may_go = True if removable is None else locate(removable, analysis.sample) >= 0
    belief = follow(shipped_settings(), labels.likeness, labels.symbol, rows, answers, may_go)
    moved = np.flatnonzero(
        (belief.symbol != labels.symbol)
        | (abs(belief.confidence - labels.confidence) > _CONFIDENCE_STEP)
    )
    followers = no_rows(FOLLOWERS, len(moved))
    followers["sample"] = analysis.sample[moved]
    followers["symbol"] = belief.symbol[moved]
    followers["confidence"] = _in_steps(belief.confidence[moved])
    followers["probabilities"] = _in_steps(belief.probabilities[moved])
    return followers


def _in_steps(shares: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each at the middle of its step, but for the ends, where most beats are."""
    middle = (np.floor(shares / _CONFIDENCE_STEP) + 0.5) * _CONFIDENCE_STEP
    return np.select([shares < _CONFIDENCE_STEP, shares > 1 - _CONFIDENCE_STEP], [0, 0.999], middle)


def answers_in(
    analysis: StoredAnalysis, decisions: Rows, reach: int
) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
    """The rows and symbols of the latest answers.

    Corrections are left to Retrain. The reviewer chose those beats because they were wrong, so
    they are not typical of their group, as an answer is taken to be.
    """
    answered = pick(decisions, decisions["origin"] == int(Origin.ANSWERED))
    rows = locate(analysis.sample, answered["sample"], reach)
    answered, rows = pick(answered, rows >= 0), rows[rows >= 0]
    latest = np.sort(np.argsort(-answered["step"], kind="stable")[:MOST_ANSWERS])
    return rows[latest], answered["symbol"][latest]


def _advise(state: State, skipped: list[int]) -> tuple[Question | None, float]:
    """The next question, and the estimate of wrong labels."""
    beats, analysis, row = state.beats, state.analysis, state.merged.row
    # The beats that an answer can still change and that count in the figures.
    askable = ~beats.decided & state.counted
    labels = state.model_labels
    if not (analysis and labels and analysis.whole and askable.any()):
        return None, 0.0
    likeness, answers = labels.likeness, answers_in(analysis, state.decisions, state.reach)
    posterior = learn(shipped_settings(), likeness, *answers)
    wrong = wrong_labels(
        posterior, likeness, row[askable], beats.group[askable], beats.confidence[askable]
    )
    passed_over = locate(beats.sample, np.array(skipped, np.int64))
    passed_over = passed_over[passed_over >= 0]
    askable[passed_over] = False
    if not askable.any():
        return None, wrong
    samples, rows, confidence = beats.sample[askable], row[askable], beats.confidence[askable]
    if len(passed_over):  # whoever cannot tell one beat cannot tell its twins either
        gaps, _ = likeness.gaps(row[passed_over[-_SKIPS_REMEMBERED:]], slice(None))
        confidence[gaps.min(axis=0)[rows] < _TWIN] = 1
    best, gain = best_question(posterior, likeness, rows, confidence)
    gaps = likeness.gaps(rows[[best]], slice(None))[0][0, rows]
    gaps[best] = np.inf
    alike = np.flatnonzero(gaps < 1)
    alike = alike[np.argsort(gaps[alike])]
    shown = np.linspace(0, len(alike), min(len(alike), _LOOK_ALIKES_SHOWN), endpoint=False)
    return Question(int(samples[best]), len(alike), samples[alike[shown.astype(int)]], gain), wrong
