"""Guided review: ask about one beat, and let similar beats follow the answer."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import Belief, learn
from ecgviewer.adaptation.gaussian_process import Posterior, shipped_settings
from ecgviewer.adaptation.likeness import pieces_of
from ecgviewer.adaptation.questions import best_question, wrong_labels
from ecgviewer.adaptation.second_look import SecondLook, typical_beat
from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.labels import Group, short_name
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.templates import Template
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.decisions import decided, indices_of
from ecgviewer.study.edits.followers import answers_in, belief_of, checked_followers
from ecgviewer.study.merge import symbols_after
from ecgviewer.study.state import State
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Patch, Rows, locate, no_rows, pick

#: The twins of so many skipped beats are passed over too.
_SKIPS_REMEMBERED = 8
#: Twins are within this gap, as in `Likeness.gaps`.
_TWIN = 0.3
_WORTHWHILE_GAIN = 0.5
#: A beat that is N or S with this probability raises no other doubt.
_SURELY_N_OR_S = 0.8
#: From this probability, a beat may belong to a group.
_POSSIBLE = 0.03
_NO_TIME = Ranges()
#: So many corrections of other beats hardly change which question is the best.
_FEW_CORRECTIONS = 20
_ANSWERS_FORESEEN = 4


@dataclass(frozen=True, eq=False)
class Question:
    sample: int
    #: How many labels the answer is expected to put right.
    gain: float
    #: The review for which it was chosen.
    state: State = field(repr=False)
    #: In a second look, the samples of the beats that wait for the answer.
    waiting: NDArray[np.int64] | None = None
    #: If it is asked as the typical beat of a template, how many beats that has.
    family: int = 0


@dataclass(frozen=True)
class Outlook:
    #: An estimate of how many of the unreviewed labels are wrong.
    wrong_labels: float
    worth_asking: bool

    @classmethod
    def of(cls, question: Question | None, wrong_labels: float) -> "Outlook":
        return cls(wrong_labels, question is not None and question.gain >= _WORTHWHILE_GAIN)


class Guide:
    def __init__(self, review: Review) -> None:
        self._review = review
        self._skipped: list[int] = []
        self.forget()

    def forget(self) -> None:
        """Let go of what has been worked out, which for two weeks takes 200 MB or more."""
        self._advised = Memo[tuple[Question | None, float]]()
        self._on_totals = Memo[Question | None](2)
        #: The followers of the answers that were last tried, and the beats that they would move.
        self._believed = Memo[Belief | None](_ANSWERS_FORESEEN)
        self._foreseen = Memo[tuple[Rows, SecondLook | None]](_ANSWERS_FORESEEN)
        self._moved = Memo[NDArray[np.int64]](_ANSWERS_FORESEEN)

    @property
    def answers(self) -> int:
        return int(np.count_nonzero(self._review.state.decisions["origin"] == int(Origin.ANSWERED)))

    def question(self, atria_in_doubt: Ranges = _NO_TIME) -> Question | None:
        """None before analysis, and when every beat is decided or skipped. A thread may call it.

        In the time `atria_in_doubt` it is never asked whether a beat is N or S.
        """
        return self._advice(atria_in_doubt)[0]

    def question_on_total(self, group: Group, atria_in_doubt: Ranges) -> Question | None:
        """As `question`, among the beats that are of `group` or may be, and with no second look."""
        state, skipped = self._review.state, self._skipped.copy()
        among = may_be(state.beats, group)
        return self._on_totals.get(
            (state, len(skipped), atria_in_doubt, group),
            lambda: _best(state, skipped, atria_in_doubt, among),
        )

    def question_of(self, family: Template, state: State) -> Question | None:
        """As `typical_question`, for a template of `state`."""
        question = self.typical_question(family.indices, state)
        return question and replace(question, family=len(family))

    def typical_question(self, indices: NDArray[np.intp], state: State) -> Question | None:
        """About the most typical of these beats of `state`; None if one of them was skipped."""
        rows, samples = state.merged.row[indices], state.beats.sample[indices]
        labels, analysis = state.model_labels, state.analysis
        if not (labels and analysis and analysis.whole) or np.isin(samples, self._skipped).any():
            return None
        if not (rows >= 0).any():  # Retrain has added them all
            return None
        row, _ = typical_beat(labels.likeness, rows[rows >= 0])
        return Question(int(samples[rows == row][0]), 0.0, state)

    @property
    def skips(self) -> int:
        return len(self._skipped)

    def skip(self, sample: int) -> None:
        """Do not ask about this beat again while the recording is open."""
        self._skipped.append(int(sample))

    def outlook(self, atria_in_doubt: Ranges = _NO_TIME) -> Outlook:
        question, wrong = self._advice(atria_in_doubt)
        return Outlook.of(question, wrong)

    def still_stands(self, question: Question) -> bool:
        """Whether all that has happened since `question` is a few corrections of other beats.

        No beat follows a correction, so the question is as good as it was. A thread may call it.
        """
        then, now = question.state, self._review.state
        corrected = Patch.between(then.decisions, now.decisions)
        rows = np.concatenate([corrected.before, corrected.after])
        return not (
            now.analysis is not then.analysis
            or now.documents != then.documents
            or len(rows) > _FEW_CORRECTIONS
            or (rows["origin"] == int(Origin.ANSWERED)).any()
            or (abs(rows["sample"] - question.sample) <= now.reach).any()
        )

    def answer(self, sample: int, symbol: str | None) -> Change:
        state = self._review.latest()
        row = decided(self._review, indices_of(state.beats, sample), symbol or "", Origin.ANSWERED)
        title = f"Answer {short_name(symbol) if symbol else 'not a beat'}"
        return self._review.commit(title, _answer_patches(state, row, self._followers(state, row)))

    def would_change(self, sample: int, symbol: str | None) -> NDArray[np.int64]:
        """The samples of the other beats that this answer would change. A thread may call it."""
        state, row = self._review.state, no_rows(DECISIONS, 1)
        row["sample"], row["symbol"], row["origin"] = sample, symbol or "", Origin.ANSWERED
        row["step"] = self._review.position + 1
        analysis, labels = state.analysis, state.model_labels
        if not (analysis and labels):
            return row["sample"][:0]
        tables = (state.tables[FOLLOWERS], self._followers(state, row))

        def differing() -> NDArray[np.int64]:
            now, then = (symbols_after(analysis, labels, rows).view(np.uint32) for rows in tables)
            return analysis.sample[now != then]

        moved = self._moved.get((labels, *map(ByIdentity, tables)), differing)
        undecided = (locate(state.decisions["sample"], moved) < 0) & (moved != sample)
        return moved[undecided & ~state.hidden.contains(moved)]

    def _followers(self, state: State, row: Rows) -> Rows:
        """Those after the answer in `row`."""
        decisions = Patch.putting(state.decisions, row).applied_to(state.decisions)
        after = state.with_tables({DECISIONS: decisions})
        return self._checked(after, state.withdrawn if row["symbol"][0] else None)[0]

    def _checked(
        self, state: State, removable: NDArray[np.int64] | None
    ) -> tuple[Rows, SecondLook | None]:
        """The followers of the answers in `state`. An answer that was foreseen takes no time."""
        analysis, labels, former = state.analysis, state.model_labels, state.tables[FOLLOWERS]
        if not (analysis and labels):
            return former, None
        arrays = (*answers_in(state), removable)
        key = (labels, *(None if each is None else each.tobytes() for each in arrays))
        belief = self._believed.get(key, lambda: belief_of(state, removable))
        if belief is None:
            return no_rows(FOLLOWERS), None
        symbols = state.decisions["symbol"].tobytes()
        return self._foreseen.get(
            (ByIdentity(belief), ByIdentity(former), state.decisions["sample"].tobytes(), symbols),
            lambda: checked_followers(state, belief, symbols_after(analysis, labels, former)),
        )

    def second_look(self) -> Question | None:
        """About a typical beat of those that wait to follow the answers. A thread may call it."""
        state = self._review.state
        analysis, decisions = state.analysis, state.decisions
        if not (analysis and analysis.whole):
            return None
        answers = pick(decisions, decisions["origin"] == int(Origin.ANSWERED))
        denied_last = len(answers) and not answers["symbol"][answers["step"].argmax()]
        if not (look := self._checked(state, None if denied_last else state.withdrawn)[1]):
            return None
        sample, waiting = int(analysis.sample[look.row]), analysis.sample[look.waiting]
        if locate(state.beats.sample, np.array([sample]))[0] < 0:  # it is withdrawn
            return None
        if sample in self._skipped:
            return None
        return Question(sample, len(waiting), state, waiting)

    def _advice(self, atria_in_doubt: Ranges) -> tuple[Question | None, float]:
        state, skipped = self._review.state, self._skipped.copy()
        key = (state, len(skipped), atria_in_doubt)

        def advise() -> tuple[Question | None, float]:
            question = self.second_look() or _best(state, skipped, atria_in_doubt)
            return question, _wrong_labels(state) if _askable(state).any() else 0.0

        return self._advised.get(key, advise)


def _answer_patches(state: State, row: Rows, followers: Rows) -> dict[str, Patch]:
    """The decision in `row`, and the moves of the beats that follow it."""
    return {
        DECISIONS: Patch.putting(state.decisions, row),
        FOLLOWERS: Patch.between(state.tables[FOLLOWERS], followers),
    }


def may_be(beats: Beats, group: Group) -> NDArray[np.bool_]:
    """True for each beat that is of `group`, or may well be."""
    return (beats.group == int(group)) | (beats.probabilities[:, group] > _POSSIBLE)


def _askable(state: State) -> NDArray[np.bool_]:
    """True for each beat that an answer can still change, and that counts in the figures."""
    whole = bool(state.analysis and state.analysis.whole)
    return ~state.beats.decided & state.counted & (state.merged.row >= 0) & whole


def _best(
    state: State, skipped: list[int], atria_in_doubt: Ranges, among: NDArray[np.bool_] | bool = True
) -> Question | None:
    """The question that is expected to put the most labels right `among` these beats."""
    beats, row, askable = state.beats, state.merged.row, _askable(state) & among
    passed_over = locate(beats.sample, np.array(skipped, np.int64))
    passed_over = passed_over[passed_over >= 0]
    askable[passed_over] = False
    inside = np.flatnonzero(atria_in_doubt.contains(beats.sample))
    n_or_s = beats.probabilities[inside, Group.N] + beats.probabilities[inside, Group.S]
    askable[inside[n_or_s > _SURELY_N_OR_S]] = False
    if not (askable.any() and state.model_labels):
        return None
    likeness = state.model_labels.likeness
    samples, rows, confidence = beats.sample[askable], row[askable], beats.confidence[askable]
    if len(passed_over):  # whoever cannot tell one beat cannot tell its twins either
        latest = row[passed_over[-_SKIPS_REMEMBERED:]]
        gaps = [likeness.gaps(latest, part)[0].min(axis=0) for part in pieces_of(len(likeness))]
        confidence[np.concatenate(gaps)[rows] < _TWIN] = 1
    best, gain = best_question(_posterior(state), likeness, rows, confidence)
    return Question(int(samples[best]), gain, state)


def _posterior(state: State) -> Posterior:
    assert state.analysis and state.model_labels
    answers = answers_in(state)
    return learn(shipped_settings(), state.model_labels.likeness, *answers)


def _wrong_labels(state: State) -> float:
    assert state.model_labels
    beats, likeness, among = state.beats, state.model_labels.likeness, _askable(state)
    rows = state.merged.row[among]
    return wrong_labels(
        _posterior(state), likeness, rows, beats.group[among], beats.confidence[among]
    )
