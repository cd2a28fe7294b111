"""A simulated reviewer, who knows the reference labels and reveals them one beat at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.findings.ec57 import Outcomes, outcomes, pair_beats, reference_symbols
from ecgviewer.formats.opening import read_annotations
from ecgviewer.study.study import Study


class SimulatedReviewer:
    """Works through the calls that a script or the window would use, and no others."""

    def __init__(self, study: Study) -> None:
        if study.companion is None:
            raise RecordingError(f"{study.recording.path.name} has no reference labels beside it")
        self.study = study
        self.reference = read_annotations(study.companion, study.recording.fs)
        self._truth = self.reference.beats()

    def score(self) -> Outcomes:
        return outcomes(self.reference, self.study.beats, self.study.recording.fs)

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
