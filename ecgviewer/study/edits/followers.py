"""Where the answers move the model's labels, and which moves wait for a second look."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import Belief, follow, telling_answers
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.second_look import Moves, SecondLook, hold
from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import groups_of
from ecgviewer.study.edits.change import Change
from ecgviewer.study.merge import symbols_after
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import FOLLOWERS, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.store import Step

# Finer steps of confidence would have each answer store every beat of the day again.
_CONFIDENCE_STEP = 0.01


def commit_marks(
    review: Review, title: str, documents: Documents, patches: Mapping[str, Patch] | None = None
) -> Change:
    """A step that may move the marks, and with them the labels that answers start from."""
    state, patches = review.state, dict(patches or {})
    after = replace(state.after(Step(patches, {})), documents=documents)
    if after.overlay != state.overlay:
        followers = followers_of(after, state.withdrawn)
        patches[FOLLOWERS] = Patch.between(state.tables[FOLLOWERS], followers)
    return review.commit(title, patches, documents)


def followers_of(state: State, removable: NDArray[np.int64] | None = None) -> Rows:
    """The followers once the model's labels have changed under the same answers."""
    if not (state.analysis and state.model_labels):
        return state.tables[FOLLOWERS]
    if (belief := belief_of(state, removable)) is None:
        return no_rows(FOLLOWERS)
    # A stored row may be of the former labels, so it stands only where the answers still agree.
    former = symbols_after(state.analysis, state.model_labels, state.tables[FOLLOWERS])
    shown = np.where(former == belief.symbol, former, state.model_labels.symbol)
    return checked_followers(state, belief, shown)[0]


def belief_of(state: State, removable: NDArray[np.int64] | None) -> Belief | None:
    """Every label if all beats followed the answers; None if there is no answer.

    They withdraw no detections but those at the samples `removable`, if that is given.
    """
    analysis, labels = state.analysis, state.model_labels
    assert analysis and labels
    rows, answers = answers_in(state)
    if not len(rows):
        return None
    may_go = True if removable is None else locate(removable, analysis.sample) >= 0
    return follow(shipped_settings(), labels.likeness, labels.symbol, rows, answers, may_go)


def checked_followers(
    state: State, belief: Belief, shown: NDArray[np.str_]
) -> tuple[Rows, SecondLook | None]:
    """The followers of `belief`. A beat that waits keeps its `shown` label, and is put in doubt."""
    analysis, labels = state.analysis, state.model_labels
    assert analysis and labels
    rows, answers = answers_in(state)
    now, proposed = groups_of(shown), groups_of(belief.symbol)
    decided = locate(analysis.sample, state.decisions["sample"], state.reach)
    for groups in (now, proposed):
        groups[decided[decided >= 0]] = groups_of(state.decisions["symbol"][decided >= 0])
    model, counted = groups_of(labels.symbol), ~state.hidden.contains(analysis.sample)
    counted &= ~np.isin(analysis.sample, state.documents.learned.removed)
    corrected = np.setdiff1d(decided[decided >= 0], rows)
    model[corrected] = now[corrected]  # no answer has moved these
    held, look = hold(
        Moves(labels.likeness, model, now, proposed, counted, rows, groups_of(answers))
    )
    symbol, confidence = np.where(held, shown, belief.symbol), belief.confidence.copy()
    confidence[held] = belief.probabilities[held, now[held]] * (belief.symbol[held] != "")
    moved = np.flatnonzero(
        (symbol != labels.symbol) | (abs(confidence - labels.confidence) > _CONFIDENCE_STEP)
    )
    followers = no_rows(FOLLOWERS, len(moved))
    followers["sample"], followers["symbol"] = analysis.sample[moved], symbol[moved]
    followers["confidence"] = _in_steps(confidence[moved])
    followers["probabilities"] = _in_steps(belief.probabilities[moved])
    return followers, look


def _in_steps(shares: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each at the middle of its step, but for the ends, where most beats are."""
    middle = (np.floor(shares / _CONFIDENCE_STEP) + 0.5) * _CONFIDENCE_STEP
    return np.select([shares < _CONFIDENCE_STEP, shares > 1 - _CONFIDENCE_STEP], [0, 0.999], middle)


def answers_in(state: State) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
    """The rows and symbols of the answers that beats follow.

    Corrections are left to Retrain. The reviewer chose those beats because they were wrong, so
    they are not typical of their group, as an answer is taken to be.
    """
    assert state.analysis and state.model_labels
    answered = pick(state.decisions, state.decisions["origin"] == int(Origin.ANSWERED))
    rows = locate(state.analysis.sample, answered["sample"], state.reach)
    rows, symbols = rows[rows >= 0], answered["symbol"][rows >= 0]
    return telling_answers(rows, symbols, groups_of(state.model_labels.symbol[rows]))
