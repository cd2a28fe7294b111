"""The buttons that answer a question: labels for a beat, rhythms for a stretch."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from ecgviewer.adaptation.doubted_rhythms import likeliest_rhythms
from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.labels import BEAT_NAMES, short_name
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, BLOCKS, Reading, Rhythm
from ecgviewer.ui.widgets.controls import STRETCH, button, restyle, row
from ecgviewer.ui.widgets.menu_entries import KeyedMenu
from ecgviewer.ui.widgets.panel import LABEL_KEYS

#: A beat's symbol, None for "not a beat", a rhythm, or `NOT_THAT`.
Answer = Rhythm | str | None
#: The stretch is not the rhythm suspected, and its beats' labels are right.
NOT_THAT = "not that"

#: The labels that have a button of their own, and those that have one as far as there is room.
_COMMON = {"N": "Normal", "V": "Ventricular", "A": "Atrial", "S": "Supraventricular"}
_RARER = {"F": "Fusion", "/": "Paced", "L": "LBBB", "R": "RBBB"}
_KEY_OF = {symbol: key for key, symbol in LABEL_KEYS.items()}
#: Each is a label's key, which the window hands to the tab, or a digit.
RHYTHM_KEYS: dict[Rhythm | str, str] = {
    Rhythm.SINUS: "N",
    Rhythm.AF: "A",
    Rhythm.ATRIAL_FLUTTER: "F",
    Rhythm.SVT: "S",
    Rhythm.JUNCTIONAL: "J",
    Rhythm.VT: "V",
    Rhythm.PACED: "P",
    Rhythm.WENCKEBACH: "1",
    Rhythm.MOBITZ_2: "2",
    Rhythm.COMPLETE_BLOCK: "3",
    Rhythm.TWO_TO_ONE: "4",
    Rhythm.IDIOVENTRICULAR: "5",
    Rhythm.ECTOPIC_ATRIAL: "6",
    Rhythm.VF: "7",
    Rhythm.UNREADABLE: "X",
    NOT_THAT: "E",
}
_RHYTHM_TIPS: dict[Rhythm | str, str] = {
    Rhythm.AF: "Atrial fibrillation. No beat in it counts as supraventricular",
    Rhythm.ATRIAL_FLUTTER: "Atrial flutter. No beat in it counts as supraventricular",
    Rhythm.SINUS: "At any rate, with any QRS width, and with no AV block. Premature beats stay",
    Rhythm.COMPLETE_BLOCK: "High-grade or complete AV block, or ventricular standstill",
    NOT_THAT: "Neither AF nor flutter, and the S beats are right",
}
_ATRIAL_RIVALS = (*ATRIAL_RHYTHMS, Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL)
_WIDE_RIVALS = (Rhythm.VT, Rhythm.SVT, Rhythm.IDIOVENTRICULAR, Rhythm.PACED)
_MOST_BUTTONS = 6


class AnswerBar(QWidget):
    #: With an `Answer`: one that was given, and one that the pointer or Tab has come to.
    answered = Signal(object)
    considered = Signal(object)
    agreed = Signal()
    skipped = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._answer_of: dict[QObject, Answer] = {}
        self.agree = button("", "Answer with the label or rhythm that it has", self.agreed.emit)
        self._agreement, self._by_key = "", True
        self.agree.setMinimumWidth(self.fontMetrics().horizontalAdvance("Enter  Yes, Paced") + 30)
        self.other = button("M  More", "Every other label")
        menu = KeyedMenu(self.other)
        for symbol, name in BEAT_NAMES.items():
            if symbol not in _COMMON:
                text = f"{name} ({symbol})\t{_KEY_OF.get(symbol, '')}"
                menu.addAction(text).triggered.connect(partial(self._give, symbol))
        self.other.setMenu(menu)
        tip = "Noise or a wave that was taken for a beat. Its look-alikes go too"
        common, self._rarer = (
            [self._button(f"{_KEY_OF[s]}  {name}", BEAT_NAMES[s], s) for s, name in names.items()]
            for names in (_COMMON, _RARER)
        )
        self._for_beats = [
            *common,
            *self._rarer,
            self.other,
            self._button("X  Not a beat", tip, None),
        ]
        self._for_rhythms = {
            each: self._button(f"{key}  {answer_name(each)}", _tip(each), each)
            for each, key in RHYTHM_KEYS.items()
        }
        self.other_rhythms = button("M  More", "Every rhythm")
        self.other_rhythms.setMenu(menu := KeyedMenu(self.other_rhythms))
        for rhythm in Rhythm:
            action = menu.addAction(f"{rhythm.label}\t{RHYTHM_KEYS[rhythm]}")
            action.triggered.connect(partial(self._give, rhythm))
        skip = button("Space  Skip", "Ask something else", self.skipped.emit)
        answers = (*self._for_beats, *self._for_rhythms.values(), self.other_rhythms)
        self.setLayout(row(self.agree, *answers, skip, STRETCH, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.offer(None)

    def offer(
        self, proposed: Answer, stretch: Stretch | None = None, reading: Reading | None = None
    ) -> None:
        """Offer the likely rhythms of `stretch`, or else the labels; none if none is `proposed`."""
        rhythms = _offered(stretch, reading) if stretch else []
        self.other_rhythms.setVisible(bool(rhythms))
        for each in self._for_beats:
            each.setVisible(not rhythms)
        for rhythm, each in self._for_rhythms.items():
            each.setVisible(rhythm in rhythms)
        self.setEnabled(proposed is not None)
        self.agree.setVisible(not (stretch and stretch.unnamed))
        text = f"Yes, {answer_name(proposed)}" if proposed else "Yes"
        if stretch and not stretch.reported:
            text = "No, leave it as it is"
        self._agreement = text
        self.expect_keys(self._by_key)
        self._fit()

    def expect_keys(self, by_key: bool) -> None:
        """Invite Enter only while it answers. At other times it confirms whatever is selected."""
        self._by_key = by_key
        self.agree.setText("Enter  " * by_key + self._agreement)
        restyle(self.agree, "role", "primary" if by_key else "")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.FocusIn) and self.isEnabled():
            self.considered.emit(self._answer_of[watched])
        return False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """Show as many of the rarer labels as there is room for. All of them are under More."""
        for each in self._rarer:
            each.setVisible(not self.other.isHidden())
        for each in reversed(self._rarer):
            if self.sizeHint().width() > self.width():
                each.hide()

    def _button(self, text: str, tip: str, answer: Answer) -> QPushButton:
        made = button(text, tip, partial(self._give, answer))
        self._answer_of[made] = answer
        made.installEventFilter(self)
        return made

    def _give(self, answer: Answer) -> None:
        self.answered.emit(answer)


def answer_name(answer: Answer) -> str:
    if isinstance(answer, Rhythm):
        return answer.short_label
    if answer == NOT_THAT:
        return "Only ectopy"
    return short_name(answer) if answer else "Not a beat"


def _tip(answer: Rhythm | str) -> str:
    return _RHYTHM_TIPS.get(answer) or Rhythm(answer).label


def _offered(stretch: Stretch, reading: Reading | None) -> list[Rhythm | str]:
    """The answers that get a button."""
    offered: list[Rhythm | str] = [stretch.suspected, Rhythm.SINUS]
    if stretch.uncompared:
        offered += _WIDE_RIVALS
    elif stretch.suspected in BLOCKS:
        offered += BLOCKS
    elif stretch.suspected in ATRIAL_RHYTHMS:
        offered += [NOT_THAT, *ATRIAL_RHYTHMS]
    offered += (
        likeliest_rhythms(reading, stretch.start, stretch.stop) if reading else _ATRIAL_RIVALS
    )
    return list(dict.fromkeys(offered))[:_MOST_BUTTONS]
