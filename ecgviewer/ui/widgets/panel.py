"""The base of every view of a review, and the label keys that all of them share."""

from typing import ClassVar

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QWidget

from ecgviewer.ui.state.review_context import ReviewContext

#: Key to WFDB beat symbol. The other symbols are in the Label menu.
LABEL_KEYS = {
    "N": "N",
    "V": "V",
    "S": "S",
    "A": "A",
    "F": "F",
    "L": "L",
    "R": "R",
    "J": "J",
    "E": "E",
    "P": "/",
    "Q": "Q",
}
NOT_A_BEAT_KEYS = ("Del", "Backspace", "X")
_COMMANDING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
_ERASING = (Qt.Key.Key_Backspace, Qt.Key.Key_Delete)


class Panel(QWidget):
    """Follows every edit while it is visible, and rests while it is hidden.

    Connect any further signal that outdates the panel to `invalidate`.
    """

    #: The panel's own keys as (key, what it does), for the list under Help.
    KEYS: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self._stale = True
        self._refresh_timer = QTimer(self, singleShot=True, interval=0)
        self._refresh_timer.timeout.connect(self.refresh_if_stale)
        context.changed.connect(self.invalidate)
        context.display.changed.connect(self.invalidate)

    def refresh(self) -> None:
        """Show the review as it stands now."""
        raise NotImplementedError

    def take_label(self, symbol: str | None) -> bool:
        """A label key (None: not a beat) was pressed while the keyboard was in this panel.

        Return True to claim it; otherwise the window gives the label to the selected beats.
        """
        return False

    def invalidate(self) -> None:
        """Refresh soon, once, however many times this is called."""
        self._stale = True
        if self.isVisible():
            self._refresh_timer.start()

    def refresh_if_stale(self) -> None:
        if self._stale and self.isVisible() and not self.context.closed:
            self._stale = False
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh_if_stale()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self.invalidate()


class FormPanel(Panel):
    """A panel for writing, in which text that misses its field edits no beat."""

    def event(self, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and isinstance(self.focusWidget(), QAbstractButton | QAbstractSpinBox | QComboBox)
            and not event.modifiers() & _COMMANDING
            and (event.text().isalpha() or event.key() in _ERASING)
        ):
            event.accept()
            return True
        return super().event(event)
