"""Edits from the window: each goes to the study, and a refusal goes to the user."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QObject, Signal

from ecgviewer.core.errors import EcgViewerError, SignedError, StorageError
from ecgviewer.core.notes import Status
from ecgviewer.study.study import Study
from ecgviewer.ui.state.selection import Selection

T = TypeVar("T")

_REFRACTORY_S = 0.12


class Editor(QObject):
    #: With the reason why the study refused an edit.
    failed = Signal(str)
    #: With a hint, when there was nothing to edit.
    said = Signal(str)

    def __init__(self, study: Study, selection: Selection, parent: QObject) -> None:
        super().__init__(parent)
        self._study, self._selection = study, selection
        #: False from an edit that could not be stored until the next that could.
        self.saved = True
        #: Asks the user whether a signed review is to be amended.
        self.agrees_to_amend: Callable[[], bool] = lambda: True
        self._agreed = self._asking = False
        study.subscribe(self._forget_agreement)

    def may_amend(self) -> bool:
        """False if the review is signed, and the user wishes it to stay so."""
        if self._study.status != Status.FINISHED or self._agreed:
            return True
        if self._asking:  # the question has taken the keyboard from a field, which stores its text
            return False
        self._asking = True
        try:
            return self.agrees_to_amend()
        finally:
            self._asking = False

    def allows_typing(self) -> bool:
        """Ask `may_amend` at the first key, so that no question comes when the text is stored."""
        if refusal := self._study.sharing.refusal:
            self.failed.emit(refusal)
            return False
        if self._study.status == Status.FINISHED:
            self._agreed = self.may_amend()
            return self._agreed
        return True

    def run(self, edit: Callable[[], T]) -> T | None:
        """Call `edit`. If the study refuses it, tell the user why and return None."""
        try:
            try:
                return edit()
            except SignedError:
                return self._unlocked(edit) if self.may_amend() else None
        except EcgViewerError as error:
            if isinstance(error, StorageError) and not self._study.sharing.holder:
                self.saved = False
            self.failed.emit(str(error))
            return None

    def label_selection(self, symbol: str | None) -> None:
        """Give the selected beats a label, or delete them for None."""
        if not len(self._selection.samples):
            self.said.emit("Select a beat first")
        elif symbol is None:
            self.run(lambda: self._study.delete(self._selection.samples))
        else:
            self.run(lambda: self._study.relabel(self._selection.samples, symbol))

    def confirm_selection(self) -> None:
        if len(self._selection.samples):
            self.run(lambda: self._study.confirm(self._selection.samples))

    def insert_beat(self, near: int) -> None:
        """Mark a normal beat at the nearest QRS, and select it for the key that relabels it.

        If that QRS has a beat, select that one.
        """

        def insert() -> None:
            sample = self._study.snap(near)
            if (there := self._beat_near(sample)) is None:
                self._study.insert(sample, "N")
            else:
                sample = there
                self.said.emit("There is a beat here already. Press the key of its label")
            self._selection.select([sample], show=False)

        self.run(insert)

    def move_beat(self, sample: int, to: int) -> None:
        if self._beat_near(to) not in (None, sample):
            self.said.emit("There is a beat there already")
        elif self.run(lambda: self._study.move(sample, to)):
            self._selection.select([to], show=False)

    def _unlocked(self, edit: Callable[[], T]) -> T:
        self._study.signatures.locked = False
        try:
            return edit()
        finally:
            self._study.signatures.locked = True

    def _forget_agreement(self, _: object) -> None:
        self._agreed = False

    def _beat_near(self, sample: int) -> int | None:
        """The nearest beat, if it is too close for a heart to beat again."""
        beats, reach = self._study.beats, _REFRACTORY_S * self._study.recording.fs
        index = beats.nearest(sample)
        near = index is not None and abs(beats.sample[index] - sample) <= reach
        return int(beats.sample[index]) if near else None
