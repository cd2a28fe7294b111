"""A simulated review, held in arrays, so that thousands of them can be made in minutes."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.costs import with_costs
from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.following import followed_log_odds, learn
from ecgviewer.adaptation.forks import group_probabilities
from ecgviewer.adaptation.gaussian_process import GuideSettings
from ecgviewer.adaptation.propagation import Exemplars, propagate
from ecgviewer.adaptation.propagation_net import PropagationNet
from ecgviewer.adaptation.questions import best_question
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.training.reviews.habits import Habit, Screen
from ecgviewer.training.reviews.unseen_patients import Labelled, UnseenPatient

Indices = NDArray[np.intp]


class Rehearsal:
    def __init__(
        self,
        labelled: Labelled,
        patient: UnseenPatient,
        settings: GuideSettings,
        random: np.random.Generator,
    ) -> None:
        self._labelled, self._likeness = labelled, patient.likeness
        self._settings, self._random = settings, random
        self.truth = groups_of(labelled.truth)
        self._log_odds = self._likeness.log_odds
        self._basis = np.full(len(self.truth), Basis.UNREAD, np.uint8)
        self._seen_as = np.zeros_like(self.truth)
        self._bookmark = 0
        self._shown = group_probabilities(self._log_odds)
        #: The label that each beat has now.
        self.group = self._shown.argmax(axis=1).astype(np.int8)

    @property
    def decided(self) -> NDArray[np.bool_]:
        return self._basis >= Basis.BULK

    @property
    def evidence(self) -> Evidence:
        group = np.where(self._basis == Basis.SEEN, self._seen_as, self.group)
        return Evidence(self._basis, PLAIN_SYMBOLS[group])

    def exemplars(self, size: int) -> Exemplars:
        return Exemplars(self._likeness, self._log_odds, self.evidence, self._random, size)

    def correct(self, habit: Habit, count: int, *, mark_seen: bool, in_bulk: bool) -> None:
        """`in_bulk`: a template is labelled as such, and not as a selection of beats."""
        beats, sure = self._labelled, self._shown.max(axis=1)
        screen = Screen(
            beats.time_s, self.group, sure, beats.cluster, self.decided, self.truth, self._bookmark
        )
        done = habit(screen, count, self._random)
        self._decide(done.labelled, self.truth[done.labelled])
        for members, group in done.templates:
            self._decide(members, group, Basis.BULK if in_bulk else None)
        if mark_seen:
            read = done.read[~self.decided[done.read]]
            self._basis[read], self._seen_as[read] = Basis.SEEN, self.group[read]
        self._bookmark = done.bookmark

    def label_first(self, minutes: float, *, in_bulk: bool) -> None:
        rows = np.flatnonzero((self._labelled.time_s < 60 * minutes) & (self.truth >= 0))
        self._decide(rows, self.truth[rows], Basis.BULK if in_bulk else None)

    def slip(self) -> None:
        """Give any beat a wrong label."""
        row = self._random.integers(len(self.truth), size=1)
        self._decide(row, self._other_than(self.group[row]))

    def answer(self, count: int, *, slip: bool) -> None:
        for turn in range(count):
            left = np.flatnonzero(~self.decided & (self.truth >= 0))
            if not len(left):
                break
            posterior = learn(self._settings, self._likeness, *self._answers())
            sure = group_probabilities(posterior.log_odds(self._likeness.points(left))).max(axis=1)
            row = left[[best_question(posterior, self._likeness, left, sure)[0]]]
            wrong = slip and turn == count // 2
            answer = self._other_than(self.truth[row]) if wrong else self.truth[row]
            self._decide(row, answer, Basis.ANSWERED)
        self._log_odds = followed_log_odds(self._settings, self._likeness, *self._answers())
        self._show(group_probabilities(self._log_odds))

    def retrain(self, network: PropagationNet, size: int, *, take_back: bool) -> None:
        """Propagation stands in for the whole of Retrain, whose network learns from it."""
        exemplars, before = self.exemplars(size), self.group.copy()
        self._show(with_costs(propagate(network, exemplars), before))
        change = np.where(before != self.group, before * len(Group) + self.group, -1)
        for kind in np.unique(change[change >= 0]) if take_back else ():
            rows = np.flatnonzero(change == kind)
            if np.mean(self.truth[rows] == before[rows]) > 0.5:
                self._decide(rows, before[rows], Basis.BULK)

    def _show(self, probabilities: NDArray[np.float32]) -> None:
        self._shown = probabilities
        self.group = np.where(self.decided, self.group, probabilities.argmax(axis=1)).astype("b")

    def _decide(self, rows: Indices, group: np.ndarray | Group, basis: Basis | None = None) -> None:
        by_itself = np.where(self.group[rows] != group, Basis.CORRECTED, Basis.CONFIRMED)
        self._basis[rows], self.group[rows] = basis or by_itself, group

    def _answers(self) -> tuple[Indices, NDArray[np.str_]]:
        rows = np.flatnonzero(self._basis == Basis.ANSWERED)
        return rows, PLAIN_SYMBOLS[self.group[rows]]

    def _other_than(self, group: np.ndarray) -> np.ndarray:
        """Another of N, S and V."""
        return (group + self._random.integers(1, 3)) % 3
