"""Learns a patient's labels: carries the corrections to the other beats, fine-tunes the network on
that, tries the result, and holds back what needs a second look.

Each Retrain starts from the network that analysed the recording, with all that is known by then,
so that one round's mistakes are not the next one's targets.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ecgviewer.adaptation.costs import with_costs
from ecgviewer.adaptation.evidence import Basis, Evidence, Shown
from ecgviewer.adaptation.fine_tuning import (
    BEATS_A_PLACE,
    Targets,
    TrainingBeats,
    probabilities_of,
)
from ecgviewer.adaptation.following import followed_log_odds, with_finer_symbols
from ecgviewer.adaptation.forks import group_probabilities
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness, thinned
from ecgviewer.adaptation.parts import Parts
from ecgviewer.adaptation.propagation import Exemplars, padded_draw, propagate, shipped_propagation
from ecgviewer.adaptation.second_look import Moves, hold
from ecgviewer.adaptation.trial import FEWEST_DECISIONS, Trial
from ecgviewer.adaptation.typical_corrections import with_typical_as_answers
from ecgviewer.analysis.pipeline import labelled_pieces
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import NO_RHYTHM, Setting, decide
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.formats.stored.row_file import Table
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.networks.threads import in_threads

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

_FOLDS = 3
#: The trial takes at most so many decided beats, and the read beats of so many places.
_MOST_TRIED_DECISIONS = 128
_MOST_TRIED_PLACES = 24
#: The fine-tuned network's share in the result, beside propagation.
_TUNED_SHARE = {Parts.BOTH: 0.65, Parts.FINE_TUNING: 1.0, Parts.PROPAGATION: 0.0}
#: A network that has no output for a group must not have a veto on it.
_LEAST_PROBABILITY = 1e-3
#: So many decisions that agree give a finer symbol to their shape; and the most that are compared.
_AGREEING_ON_A_SYMBOL = 3
_MOST_SYMBOLS_TAUGHT = 256


class _Fold(NamedTuple):
    """Some of the tried beats, and what is learned if the reviewer had not come to them."""

    rows: Indices
    #: How many beats each stands for.
    weight: Floats
    #: Their probabilities without Retrain, and their log probabilities by propagation.
    latest: Floats
    propagated: Floats
    training: TrainingBeats


@dataclass(frozen=True, eq=False)
class LabelLearning:
    """Arrays have one row for each detection."""

    #: The labels at the analysis and since the last Retrain, both decided in `setting`.
    first: Labelling
    latest: Labelling
    #: Of the `first` labels.
    likeness: Likeness
    evidence: Evidence
    #: The decisions that `latest` has learned already, which can say nothing of which is better.
    learned: NDArray[np.bool_]
    setting: Setting
    #: The raw group that the network gave at the analysis.
    first_group: NDArray[np.int8]
    shown: Shown
    parts: Parts

    def run(
        self,
        network: BeatNetwork,
        inputs: Callable[[], BeatInputs],
        features: Table,
        progress: Progress,
    ) -> tuple[Labelling, Trial]:
        """Fine-tunes `network`, lays its features over `features`, and returns labels and trial.

        Unless the trial is passed, every beat keeps its latest group, and its features.
        """
        tried, weight = self._tried_beats()
        decisions = int(self.evidence.decided[tried].sum())
        if decisions < FEWEST_DECISIONS:
            return self._unchanged(), Trial(len(tried), decisions)
        # All propagation comes first: two weeks have no room for it beside the network's inputs.
        propagated = self._propagated(self._taught)
        training = TrainingBeats.drawn(self._targets(propagated))
        folds = [
            self._fold(tried[first::_FOLDS], weight[first::_FOLDS], training)
            for first in range(min(_FOLDS, len(tried)))
        ]
        progress(0.2)
        self._release_memory()
        made = inputs()
        self._release_memory()
        trial = self._fine_tune(network, made, training, folds)
        progress(0.5)
        if not trial.better:
            return self._unchanged(), trial
        self._release_memory()
        own, tuned = self._said_by(network, made, features, part_of(progress, 0.55, 1))
        del made
        self._release_memory()
        probabilities = self._looked_at(with_costs(self._joined(propagated, tuned), self._held))
        group, symbol = probabilities.argmax(axis=1), self.first.symbol.copy()
        moved = group != groups_of(symbol)
        named = np.where(groups_of(own) == group, own, PLAIN_SYMBOLS[group])
        symbol[moved] = named[moved]
        labels = replace(self.first, symbol=self._finer(symbol, moved), probabilities=probabilities)
        return labels, trial

    @cached_property
    def _taught(self) -> Evidence:
        if Parts.PROPAGATION not in self.parts:
            return self.evidence
        return with_typical_as_answers(self.evidence, self.likeness, self.first.probabilities)

    @cached_property
    def _held(self) -> NDArray[np.int8]:
        """The group that each detection has on screen."""
        held, shown = groups_of(self.latest.symbol), self.shown
        held[shown.row[shown.row >= 0]] = groups_of(shown.symbol)[shown.row >= 0]
        return held

    def _tried_beats(self) -> tuple[Indices, Floats]:
        """The decided and read beats to try the result on, and how many each stands for."""
        random, evidence = np.random.default_rng(0), self.evidence
        on_screen = np.zeros(len(self.learned), bool)
        on_screen[self.shown.row[self.shown.row >= 0]] = True
        new = random.permutation(np.flatnonzero(evidence.decided & ~self.learned & on_screen))
        decided = new[:_MOST_TRIED_DECISIONS]
        # By group, so that each fold of a few corrections has its like among the others.
        decided = decided[np.argsort(evidence.group[decided], kind="stable")]
        seen = random.permutation(np.flatnonzero((evidence.basis == Basis.SEEN) & on_screen))
        # Beats strewn over a whole day would cost as much to prepare as all of its beats.
        place, doubt = seen // BEATS_A_PLACE, 1.001 - self.first.probabilities[seen].max(axis=1)
        mass = np.bincount(place, np.sqrt(doubt), minlength=1).astype(np.float64)
        stands_for = np.bincount(*padded_draw(mass, _MOST_TRIED_PLACES, random), len(mass))[place]
        each = np.full(len(decided), len(new) / max(len(decided), 1))
        weight = np.append(each, stands_for[stands_for > 0]).astype(np.float32)
        return np.append(decided, seen[stands_for > 0]), weight

    def _fold(self, rows: Indices, weight: Floats, training: TrainingBeats) -> _Fold:
        trained = self.shown.row[training.indices]
        open_to_change = (trained >= 0) & ~self.evidence.decided[trained]
        asked = np.append(rows, trained[open_to_change])
        guessed, wanted = (
            self._propagated(self._taught.without(rows), asked),
            training.wanted.copy(),
        )
        wanted[open_to_change] = np.exp(guessed[len(rows) :])
        wanted[np.isin(trained, rows)] = 0
        without = replace(training, wanted=wanted)
        return _Fold(rows, weight, self._latest_without(rows), guessed[: len(rows)], without)

    def _fine_tune(
        self, network: BeatNetwork, inputs: BeatInputs, training: TrainingBeats, folds: list[_Fold]
    ) -> Trial:
        """Learns each fold as the result is learned, and the result if that trial is passed."""
        tried = np.concatenate([fold.rows for fold in folds])
        indices = np.flatnonzero(np.isin(self.shown.row, tried))
        row_in_batch = dict(zip(self.shown.row[indices].tolist(), range(len(indices)), strict=True))
        batch, tried_batch = inputs.batch(training.indices), inputs.batch(indices)

        def said_without(fold: _Fold) -> Floats:
            fold.training.fine_tune(tuned := deepcopy(network), batch)
            own = [row_in_batch[row] for row in fold.rows.tolist()]
            return probabilities_of(tuned, [each[own] for each in tried_batch])

        by_network = list(in_threads(said_without, folds))
        self._release_memory()
        after = [
            softmax(self._joined(fold.propagated, said, fold.rows), axis=1)
            for said, fold in zip(by_network, folds, strict=True)
        ]
        trial = Trial.of(
            np.vstack([fold.latest for fold in folds]),
            np.vstack(after),
            self.evidence.group[tried],
            self.evidence.decided[tried],
            np.concatenate([fold.weight for fold in folds]),
        )
        if trial.better:
            training.fine_tune(network, batch)
        return trial

    def _said_by(
        self, network: BeatNetwork, inputs: BeatInputs, features: Table, progress: Progress
    ) -> tuple[NDArray[np.str_], Floats]:
        """Its symbols and probabilities. A detection off screen keeps what was first said of it."""
        symbol, probabilities = self.first.symbol.copy(), self.first.probabilities.copy()
        for beats, said in labelled_pieces(network, inputs, len(self.shown.sample), progress):
            self.shown.lay_over(symbol, beats, said.symbol)
            self.shown.lay_over(probabilities, beats, said.probabilities)
            self.shown.lay_over(features, beats, said.features)
        return symbol, probabilities

    def _release_memory(self) -> None:
        release_freed_memory(float(self.likeness.time_s[-1]))

    def _propagated(self, evidence: Evidence, rows: Indices | None = None) -> Floats:
        """Log probabilities of the beats at `rows`, by default of all."""
        log_odds = followed_log_odds(shipped_settings(), self.likeness, *self._answers(evidence))
        if Parts.PROPAGATION not in self.parts:
            followed = group_probabilities(log_odds if rows is None else log_odds[:, rows])
            return self._in_rhythm(np.log(followed + 1e-9), rows)
        exemplars = Exemplars(self.likeness, log_odds, evidence, np.random.default_rng(0))
        return self._in_rhythm(propagate(shipped_propagation(), exemplars, rows), rows)

    def _answers(self, evidence: Evidence) -> tuple[Indices, NDArray[np.str_]]:
        return evidence.answers(groups_of(self.first.symbol))

    def _joined(self, propagated: Floats, tuned: Floats, rows: Indices | None = None) -> Floats:
        """The log odds of the beats at `rows`, by propagation and the fine-tuned network."""
        share = _TUNED_SHARE[self.parts]
        joint = share * np.log(tuned + _LEAST_PROBABILITY)
        if share < 1:  # a group that the rhythm rules out is at minus infinity
            joint += (1 - share) * propagated
        return self._in_rhythm(joint, rows)

    def _looked_at(self, probabilities: Floats) -> Floats:
        """A beat whose change needs a second look keeps its group, and is put in doubt."""
        evidence, held = self.evidence, self._held
        decided = np.flatnonzero(evidence.decided)
        proposed = np.where(evidence.decided, held, probabilities.argmax(axis=1)).astype(np.int8)
        model, counted = groups_of(self.first.symbol), evidence.basis != Basis.ABSENT
        given = (decided, held[decided], evidence.basis[decided] != Basis.ANSWERED)
        moves = Moves(self.likeness, model, held, proposed, counted, *given)
        rows = np.flatnonzero(hold(moves)[0])
        result, half = probabilities.copy(), probabilities[rows].max(axis=1) / 2
        result[rows, proposed[rows]] = 0.98 * half
        result[rows, held[rows]] += 1.02 * half
        return result

    def _in_rhythm(self, log_odds: Floats, rows: Indices | None = None) -> Floats:
        """These log probabilities of the beats at `rows`, as their rhythm decides them."""
        setting, result, own = self.setting, log_odds.copy(), slice(None) if rows is None else rows
        bound = (setting.without_s | (setting.rhythm != NO_RHYTHM))[own]
        if bound.any():
            odds = self.first.probabilities.copy()
            odds[own] = softmax(log_odds, axis=1)
            group = odds.argmax(axis=1)
            setting = setting.sparing(group != self.first_group)
            decided = decide(PLAIN_SYMBOLS[group], odds, setting).probabilities[own]
            with np.errstate(divide="ignore"):
                result[bound] = np.log(decided[bound])
        return result

    def _latest_without(self, fold: Indices) -> Floats:
        """The probabilities of these beats without Retrain, had the reviewer not come to them."""
        rows, answers = self._answers(self.evidence.without(fold))
        if not len(rows):
            return self.latest.probabilities[fold]
        likeness = self.likeness.with_probabilities(self.latest.probabilities)
        return group_probabilities(
            followed_log_odds(shipped_settings(), likeness, rows, answers, fold)
        )

    def _targets(self, propagated: Floats) -> Targets:
        shown = self.shown
        decided = shown.origin >= int(Origin.IMPORTED)
        after, before = np.exp(propagated)[shown.row], self.first.probabilities[shown.row]
        after[decided] = np.eye(len(Group), dtype=np.float32)[groups_of(shown.symbol[decided])]
        before[shown.row < 0] = 0
        return Targets(
            after=after,
            before=before,
            origin=shown.origin,
            taught=np.where(shown.row < 0, decided, self.evidence.basis[shown.row] != Basis.ABSENT),
        )

    def _unchanged(self) -> Labelling:
        latest = self.latest
        symbol = self._finer(latest.symbol, np.zeros(len(latest.symbol), bool))
        return Labelling(symbol, latest.probabilities, latest.features)

    def _finer(self, symbol: NDArray[np.str_], moved: NDArray[np.bool_]) -> NDArray[np.str_]:
        rows = thinned(np.flatnonzero(self.evidence.decided), _MOST_SYMBOLS_TAUGHT)
        taught = self.evidence.symbol[rows]
        return with_finer_symbols(self.likeness, symbol, moved, rows, taught, _AGREEING_ON_A_SYMBOL)
