"""The buttons that answer a question: labels for a beat, rhythms for a stretch."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QMenu, QPushButton, QSizePolicy, QWidget

from ecgviewer.adaptation.stretches import Rhythm, Stretch
from ecgviewer.core.labels import BEAT_NAMES, short_name
from ecgviewer.study.edits.rhythm_questions import RHYTHM_NAMES
from ecgviewer.ui.widgets.controls import STRETCH, button, restyle, row
from ecgviewer.ui.widgets.panel import LABEL_KEYS

#: A beat's symbol, None for "not a beat", or a rhythm.
Answer = Rhythm | str | None

#: The labels that have a button of their own.
_COMMON = {
    "N": "Normal",
    "V": "Ventricular",
    "A": "Atrial",
    "S": "Supraventricular",
    "F": "Fusion",
    "L": "LBBB",
    "R": "RBBB",
    "/": "Paced",
}
_KEY_OF = {symbol: key for key, symbol in LABEL_KEYS.items()}
RHYTHM_KEYS = {
    Rhythm.AF: "A",
    Rhythm.FLUTTER: "F",
    Rhythm.SVT: "S",
    Rhythm.SINUS: "N",
    Rhythm.ECTOPY: "E",
    Rhythm.BLOCK_2: "2",
    Rhythm.BLOCK_3: "3",
    Rhythm.NO_BLOCK: "N",
}
_RHYTHM_TIPS = {
    Rhythm.AF: "Atrial fibrillation. No beat in it counts as supraventricular",
    Rhythm.FLUTTER: "Atrial flutter. No beat in it counts as supraventricular",
    Rhythm.SVT: "Supraventricular tachycardia",
    Rhythm.SINUS: "Also sinus tachycardia or arrhythmia. Only plainly premature beats stay S",
    Rhythm.ECTOPY: "Neither AF nor flutter, and the S beats are right",
    Rhythm.BLOCK_2: "Wenckebach, Mobitz II or 2:1",
    Rhythm.BLOCK_3: "High-grade or complete AV block, or ventricular standstill",
    Rhythm.NO_BLOCK: "Such as a sinus pause, a blocked premature P wave, or an artefact",
}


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
        menu = QMenu(self.other)
        for symbol, name in BEAT_NAMES.items():
            if symbol not in _COMMON:
                text = f"{name} ({symbol})\t{_KEY_OF.get(symbol, '')}"
                menu.addAction(text).triggered.connect(partial(self._give, symbol))
        self.other.setMenu(menu)
        tip = "Noise or a wave that was taken for a beat. Its look-alikes go too"
        self._for_beats = [
            *(
                self._button(f"{_KEY_OF[s]}  {name}", BEAT_NAMES[s], s)
                for s, name in _COMMON.items()
            ),
            self.other,
            self._button("X  Not a beat", tip, None),
        ]
        self._for_rhythms = {
            rhythm: self._button(f"{key}  {RHYTHM_NAMES[rhythm]}", _RHYTHM_TIPS[rhythm], rhythm)
            for rhythm, key in RHYTHM_KEYS.items()
        }
        skip = button("Space  Skip", "Ask something else", self.skipped.emit)
        answers = (*self._for_beats, *self._for_rhythms.values())
        self.setLayout(row(self.agree, *answers, skip, STRETCH, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.offer(None)

    def offer(self, proposed: Answer, stretch: Stretch | None = None) -> None:
        """Offer the rhythms of `stretch`, or else the labels. With nothing `proposed`, none."""
        rhythms = stretch.answers if stretch else ()
        for each in self._for_beats:
            each.setVisible(not rhythms)
        for rhythm, each in self._for_rhythms.items():
            each.setVisible(rhythm in rhythms)
        self.setEnabled(proposed is not None)
        text = f"Yes, {answer_name(proposed)}" if proposed else "Yes"
        if stretch and not stretch.reported:
            text = "No, leave it as it is"
        elif stretch and stretch.is_block:
            text = "Yes"
        self._agreement = text
        self.expect_keys(self._by_key)

    def expect_keys(self, by_key: bool) -> None:
        """Invite Enter only while it answers. At other times it confirms whatever is selected."""
        self._by_key = by_key
        self.agree.setText("Enter  " * by_key + self._agreement)
        restyle(self.agree, "role", "primary" if by_key else "")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.FocusIn) and self.isEnabled():
            self.considered.emit(self._answer_of[watched])
        return False

    def _button(self, text: str, tip: str, answer: Answer) -> QPushButton:
        made = button(text, tip, partial(self._give, answer))
        self._answer_of[made] = answer
        made.installEventFilter(self)
        return made

    def _give(self, answer: Answer) -> None:
        self.answered.emit(answer)


def answer_name(answer: Answer) -> str:
    if isinstance(answer, Rhythm):
        return RHYTHM_NAMES[answer]
    return short_name(answer) if answer else "Not a beat"
