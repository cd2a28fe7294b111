"""A simulated reviewer, who knows the reference labels and reveals them one beat at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import groups_of
from ecgviewer.core.spans import runs_of
from ecgviewer.evaluation.reviews.truth import Truth
from ecgviewer.findings.ec57 import (
    LEARNING_PERIOD_S,
    Outcomes,
    in_vf,
    outcomes,
    pair_beats,
    reference_symbols,
)
from ecgviewer.formats.readers import read_annotations
from ecgviewer.study.study import Study
from ecgviewer.training.reviews.habits import Habit, Screen


class SimulatedReviewer:
    """Works through the calls that a script or the window would use, and no others."""

    def __init__(self, study: Study) -> None:
        if study.companion is None:
            raise RecordingError(f"{study.recording.path.name} has no reference labels beside it")
        self.study = study
        self.reference = read_annotations(study.companion, study.recording.fs)
        self._truth = self.reference.beats()
        self._bookmark = 0

    @cached_property
    def truth(self) -> Truth:
        return Truth(self.study.recording, self.reference)

    def score(self, start_s: float = LEARNING_PERIOD_S) -> Outcomes:
        return outcomes(self.reference, self.study.beats, self.study.recording.fs, start_s)

    def wrong_labels(self) -> int:
        """In the whole recording. A false detection is one; a missed beat has no label."""
        whole = self.score(start_s=0)
        return int(np.sum(whole.wrong & (whole.test_index >= 0)))

    def true_symbols(self) -> np.ndarray:
        """The reference's symbol for each beat on screen; "" where it has no beat."""
        return reference_symbols(self._truth, self.study.beats.sample, self.study.recording.fs)

    def true_symbol(self, sample: int) -> str | None:
        return str(self.true_symbols()[np.searchsorted(self.study.beats.sample, sample)]) or None

    def answer_questions(self, count: int) -> None:
        for _ in range(count):
            if (sample := self.study.next_question()) is not None:
                self.study.answer(sample, self.true_symbol(sample))

    def answer_at_random(self, count: int, random: np.random.Generator) -> None:
        for _ in range(count):
            beats = self.study.beats
            if not beats.decided.all():
                sample = int(random.choice(beats.sample[~beats.decided]))
                self.study.answer(sample, self.true_symbol(sample))

    def correct(
        self, habit: Habit, count: int, random: np.random.Generator, *, mark_seen: bool = False
    ) -> None:
        """One round of `habit`, which goes on from where the last one stopped reading."""
        study, beats, truth = self.study, self.study.beats, self.true_symbols()
        # The reference says nothing of beats in ventricular flutter.
        truth[in_vf(self.reference, beats.sample)] = ""
        screen = Screen(
            beats.sample / study.recording.fs,
            beats.group,
            beats.confidence,
            beats.cluster,
            beats.decided,
            groups_of(truth),
            int(np.searchsorted(beats.sample, self._bookmark)),
        )
        done = habit(screen, count, random)
        for index in done.labelled:
            study.relabel([beats.sample[index]], truth[index])
        for members, group in done.templates:
            study.relabel(beats.sample[members], group.name)
        read = np.isin(np.arange(len(beats)), done.read) & mark_seen
        for first, stop in zip(*runs_of(read), strict=True):
            study.mark_seen(beats.sample[first], beats.sample[stop - 1] + 1)
        self._bookmark = beats.sample[done.bookmark - 1] + 1 if done.bookmark else 0

    def label_first(self, minutes: float) -> None:
        """Put right every beat up to that time, missed ones too."""
        study, stop = self.study, minutes * 60 * self.study.recording.fs
        early = study.beats.between(0, stop)
        samples, symbols = study.beats.sample[early], self.true_symbols()[early]
        found, _ = pair_beats(self._truth.sample, study.beats.sample, study.recording.fs)
        for symbol in np.unique(symbols):
            chosen = samples[symbols == symbol]
            study.relabel(chosen, symbol) if symbol else study.delete(chosen)
        for missed in np.setdiff1d(np.arange(self._truth.between(0, stop).stop), found):
            if self._truth.sample[missed] not in study.beats.sample:
                study.insert(self._truth.sample[missed], self._truth.symbol[missed])

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Undo whatever the block does, so that one analysis serves several trials."""
        before = self.study.steps
        yield
        while self.study.steps > before:
            self.study.undo()
