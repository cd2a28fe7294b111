"""Retrain: carry the corrections to the other beats, fine-tune the network, and try the result.

Each Retrain starts from the network that analysed the recording, with all that is known by then,
so that one round's mistakes are not the next one's targets.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.fine_tuning import Targets, fine_tune, probabilities_at
from ecgviewer.adaptation.following import followed_log_odds, with_finer_symbols
from ecgviewer.adaptation.forks import group_probabilities
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.adaptation.propagation import (
    SEVERAL,
    Witnesses,
    propagate,
    shipped_propagation,
    wary_of_fusion,
    with_caution,
    with_groups_standing,
)
from ecgviewer.adaptation.trial import FEWEST_DECISIONS, Trial
from ecgviewer.analysis.pipeline import label_beats
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import NO_RHYTHM, Setting, decide
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.networks.base import BeatInputs, BeatNetwork

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

_FOLDS = 5
#: The fine-tuned network's share in the result, beside propagation.
_TUNED_SHARE = 0.65
#: Of a fold that gets a fine-tuning of its own.
_MOST_RETRIED = 256
#: A network that has no output for a group must not have a veto on it.
_LEAST_PROBABILITY = 1e-3
_MOST_SYMBOLS_TAUGHT = 256


@dataclass(frozen=True, eq=False)
class Shown:
    """The beats on screen, as in `Beats`."""

    sample: NDArray[np.int64]
    symbol: NDArray[np.str_]
    origin: NDArray[np.uint8]
    #: The detection that each is, or -1.
    row: Indices


@dataclass(frozen=True, eq=False)
class Retraining:
    """Arrays have one row for each detection."""

    #: The labels at the analysis and since the last Retrain, both decided in `setting`.
    first: Labelling
    latest: Labelling
    likeness_of: Callable[[Labelling], Likeness]
    evidence: Evidence
    #: The decisions that `latest` has learned already, which can say nothing of which is better.
    learned: NDArray[np.bool_]
    setting: Setting
    #: The raw group that the network gave at the analysis.
    first_group: NDArray[np.int8]
    shown: Shown

    def run(
        self, network: BeatNetwork, inputs: Callable[[], BeatInputs], progress: Progress
    ) -> tuple[Labelling, Trial]:
        """Fine-tunes `network`. Unless the trial is passed, every beat keeps its latest group."""
        folds = self._folds()
        tested = np.concatenate(folds)
        before = np.vstack([self._latest_without(fold) for fold in folds])
        guessed = [self._propagated(self.evidence.without(fold), fold)[0] for fold in folds]
        trial = self._trial(tested, before, guessed)
        progress(0.1)
        if trial.decisions < FEWEST_DECISIONS:
            return self._kept(), trial

        propagated, believed = self._propagated(self.evidence)
        progress(0.2)
        made, untuned = inputs(), deepcopy(network)
        fine_tune(network, made, self._targets(propagated, folds[0]), part_of(progress, 0.2, 0.6))
        said = self._by_detection(
            label_beats(network, made, len(self.shown.sample), part_of(progress, 0.6, 1))
        )
        guessed[0] = _joint(guessed[0], said.probabilities[folds[0]])
        trial = self._trial(tested, before, guessed)
        # So far the trial is mostly of propagation. The rest of it is slow, and seldom needed.
        for fold, guess in zip(folds[1:], guessed[1:], strict=True):
            if not trial.better and trial.wrong_before and self.evidence.decided[fold].any():
                some = guess[:_MOST_RETRIED]
                some[:] = self._tuned_without(fold, deepcopy(untuned), made, some)
                trial = self._trial(tested, before, guessed)
        if not trial.better:
            return self._kept(), trial

        joint = self._in_rhythm(_joint(propagated, said.probabilities))
        joint = wary_of_fusion(joint, self.evidence, self._held)
        probabilities = with_caution(joint, self.evidence, believed, self._held)
        probabilities = with_groups_standing(probabilities, self.evidence, self._held)
        group, symbol = probabilities.argmax(axis=1), self.first.symbol.copy()
        moved = group != groups_of(symbol)
        named = np.where(groups_of(said.symbol) == group, said.symbol, PLAIN_SYMBOLS[group])
        symbol[moved] = named[moved]
        return Labelling(self._finer(symbol, moved), probabilities, said.features), trial

    @cached_property
    def _likeness(self) -> Likeness:
        return self.likeness_of(self.first)

    @cached_property
    def _latest_likeness(self) -> Likeness:
        return self._likeness if self.latest is self.first else self.likeness_of(self.latest)

    @cached_property
    def _held(self) -> NDArray[np.int8]:
        """The group that each detection has on screen."""
        held, shown = groups_of(self.latest.symbol), self.shown
        held[shown.row[shown.row >= 0]] = groups_of(shown.symbol)[shown.row >= 0]
        return held

    def _folds(self) -> list[Indices]:
        """The beats to try the result on, in parts that are hidden in turn."""
        random, evidence = np.random.default_rng(0), self.evidence
        decided = random.permutation(np.flatnonzero(evidence.decided & ~self.learned))
        # By group, so that each part of a few corrections has its like among the others.
        decided = decided[np.argsort(evidence.group[decided], kind="stable")]
        seen = random.permutation(np.flatnonzero(evidence.basis == Basis.SEEN))
        return [np.r_[decided[fold::_FOLDS], seen[fold::_FOLDS]] for fold in range(_FOLDS)]

    def _propagated(
        self, evidence: Evidence, rows: Indices | None = None
    ) -> tuple[Floats, Indices]:
        """Log probabilities of the beats at `rows`, and their groups by the answers alone."""
        log_odds = followed_log_odds(shipped_settings(), self._likeness, *evidence.answers())
        witnesses = Witnesses(self._likeness, log_odds, evidence, np.random.default_rng(0))
        rows = np.arange(len(self.learned)) if rows is None else rows
        propagated = self._in_rhythm(propagate(shipped_propagation(), witnesses, rows), rows)
        return propagated, witnesses.believed[rows].argmax(axis=1)

    def _in_rhythm(self, log_odds: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """These log probabilities of the beats at `rows`, as their rhythm decides them."""
        setting, result = self.setting, log_odds.copy()
        bound = (setting.without_s | (setting.rhythm != NO_RHYTHM))[rows]
        if bound.any():
            odds = self.first.probabilities.copy()
            odds[rows] = softmax(log_odds, axis=1)
            group = odds.argmax(axis=1)
            setting = setting.sparing(group != self.first_group)
            decided = decide(PLAIN_SYMBOLS[group], odds, setting).probabilities[rows]
            with np.errstate(divide="ignore"):
                result[bound] = np.log(decided[bound])
        return result

    def _latest_without(self, fold: Indices) -> Floats:
        """What would stand for these beats without Retrain, had the reviewer not come to them."""
        rows, answers = self.evidence.without(fold).answers()
        if not len(rows):
            return self.latest.probabilities[fold]
        log_odds = followed_log_odds(shipped_settings(), self._latest_likeness, rows, answers, fold)
        return group_probabilities(log_odds)

    def _tuned_without(
        self, fold: Indices, network: BeatNetwork, inputs: BeatInputs, guessed: Floats
    ) -> Floats:
        """What Retrain says of the first beats of `fold`, for which propagation has `guessed`."""
        propagated, _ = self._propagated(self.evidence.without(fold))
        fine_tune(network, inputs, self._targets(propagated, fold))
        indices = np.flatnonzero(np.isin(self.shown.row, fold[: len(guessed)]))
        tuned = self.first.probabilities.copy()
        tuned[self.shown.row[indices]] = probabilities_at(network, inputs, indices)
        return _joint(guessed, tuned[fold[: len(guessed)]])

    def _trial(self, tested: Indices, before: Floats, guessed: list[Floats]) -> Trial:
        possible = self._in_rhythm(np.vstack(guessed), tested)
        after = with_caution(possible, self.evidence, before.argmax(axis=1))
        return Trial.of(before, after, self.evidence.group[tested], self.evidence.decided[tested])

    def _targets(self, propagated: Floats, kept_out: Indices) -> Targets:
        shown = self.shown
        decided = shown.origin >= int(Origin.IMPORTED)
        labels = np.eye(len(Group), dtype=np.float32)[groups_of(shown.symbol)]
        taught = self.evidence.basis != Basis.ABSENT
        taught[kept_out] = False
        return Targets(
            after=np.where(decided[:, None], labels, np.exp(propagated[shown.row])),
            before=self.first.probabilities[shown.row] * (shown.row >= 0)[:, None],
            origin=shown.origin,
            taught=taught[shown.row] | (shown.row < 0),
        )

    def _by_detection(self, said: Labelling) -> Labelling:
        """A detection that is not on screen keeps what was first said of it."""
        row, whole = self.shown.row, {name: v.copy() for name, v in vars(self.first).items()}
        for name, values in vars(said).items():
            whole[name][row[row >= 0]] = values[row >= 0]
        return Labelling(**whole)

    def _kept(self) -> Labelling:
        latest = self.latest
        symbol = self._finer(latest.symbol, np.zeros(len(latest.symbol), bool))
        return Labelling(symbol, latest.probabilities, latest.features)

    def _finer(self, symbol: NDArray[np.str_], moved: NDArray[np.bool_]) -> NDArray[np.str_]:
        rows = np.flatnonzero(self.evidence.decided)
        rows = rows[:: 1 + len(rows) // _MOST_SYMBOLS_TAUGHT]
        taught = self.evidence.symbol[rows]
        return with_finer_symbols(self._likeness, symbol, moved, rows, taught, SEVERAL)


def _joint(propagated: Floats, tuned: Floats) -> Floats:
    """Log probabilities, from propagation's and from the fine-tuned network's probabilities."""
    return (1 - _TUNED_SHARE) * propagated + _TUNED_SHARE * np.log(tuned + _LEAST_PROBABILITY)
