"""The patient's details, and the time at which the recording began."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from ecgviewer.core.clock import format_moment
from ecgviewer.core.errors import EditError, SignedError
from ecgviewer.core.patient import IDENTITY, Patient, Sex
from ecgviewer.study.edits.patient_edits import ClashError, clash_text
from ecgviewer.ui.dialogs.form import InputError
from ecgviewer.ui.dialogs.start_time import parse_start
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import STRETCH, button, column, named
from ecgviewer.ui.widgets.plain_text import plain_label

_START = "start_time"
#: Each field of `Patient` with its caption, in the rows of the form.
_FORM = (
    {"name": "Name", "identifier": "ID"},
    {"birth_date": "Born", "sex": "Sex"},
    {"referrer": "Referrer", _START: "Started"},
    {"indication": "Indication"},
    {"medication": "Medication"},
)
_HINTS = {"birth_date": "year-month-day", _START: "year-month-day hh:mm"}
#: These are stored when their field is left. Half of an identifier may be another patient's.
_CHECKED = (*IDENTITY, _START)
#: The others also after typing has rested this long.
_SAVE_DELAY_MS = 1000


class PatientForm(QWidget):
    """What is refused stays in its field, with the reason beside the form."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._context = context
        #: The fields whose text is not stored yet, and why any of those was refused.
        self._typed: set[str] = set()
        self._refusals: dict[str, str] = {}
        self._holder: Patient | None = None
        #: The details for which `_holder` is known without asking the register again.
        self._looked_up: Patient | None = None
        self._save_timer = QTimer(self, singleShot=True, interval=_SAVE_DELAY_MS)
        self._save_timer.timeout.connect(partial(self.save, resting=True))
        self.fields: dict[str, QLineEdit] = {}
        self.sex = named(QComboBox(), "Sex")
        self.sex.activated.connect(self._choose_sex)
        self.complaint = plain_label(role="urgent", wrap=True)
        self.take_theirs = button(
            "Use Those Details", "It is that patient, and the details here are wrong", self._take
        )
        self.correct = button(
            "Same Person: Keep Mine",
            "The earlier details are wrong or out of date. Other reviews are not changed",
            self._correct,
        )
        self.from_file = button(
            "Take from the File", "Fill in what the recording's header states", self._fill_from_file
        )
        self.from_order = button("Take an Order…", "Choose the patient in the hospital's worklist")
        self.order = plain_label(role="muted")
        if action := context.take_order:
            self.from_order.clicked.connect(action.trigger)
            action.visibleChanged.connect(self.refresh)
        #: To be placed beside the form, where there is room for it. Hidden while it is empty.
        self.remarks = QWidget()
        offers = (self.take_theirs, self.correct, self.from_file, self.from_order, self.order)
        self.remarks.setLayout(column(self.complaint, *offers, STRETCH, spacing=4))
        self.setLayout(column(self._grid(), STRETCH))
        self.setFocusProxy(self.fields["name"])
        context.closing.connect(self._save_at_last)

    def refresh(self) -> None:
        study = self._context.study
        patient, start = (
            study.notes.patient,
            format_moment(study.recording.start_time, seconds=True),
        )
        for name, field in self.fields.items():
            text = start if name == _START else getattr(patient, name)
            if name not in self._typed and field.text() != text:
                field.setText(text)
                field.setCursorPosition(0)
        if "sex" not in self._typed:
            self.sex.clear()
            self.sex.addItems(list(dict.fromkeys(["", *Sex, patient.sex])))
            self.sex.setCurrentText(patient.sex)
        if not self._typed & set(IDENTITY) and patient.person != self._looked_up:
            self._holder, self._looked_up = study.patient.clash(), patient.person
        reasons = [*self._refusals.values(), f"{clash_text(self._holder)}." if self._holder else ""]
        self.complaint.setText("\n".join(filter(None, reasons)))
        self.complaint.setVisible(any(reasons))
        self.take_theirs.setVisible(self._holder is not None)
        self.correct.setVisible(self._holder is not None)
        stated = study.recording.patient
        is_news = patient.filled_from(stated) != patient and not patient.differs_from(stated)
        self.from_file.setVisible(is_news and not self._holder)
        action, order = self._context.take_order, study.notes.order
        has_orders = bool(action and action.isVisible())
        self.from_order.setVisible(has_orders and not self._holder)
        self.order.setText(f"Order {order.accession}" if order and order.is_for(patient) else "")
        self.remarks.setVisible(any(reasons) or is_news or has_orders or bool(self.order.text()))

    def save(self, *, resting: bool = False) -> None:
        """Store what has been typed. If that fails it stays in its field, to be tried again."""
        self._save_timer.stop()
        names = self._typed - set(_CHECKED) if resting else set(self._typed)
        if not names or self._context.closed:
            return
        edits = self._context.study.patient
        if _START in names:
            self._store({_START}, self._correct_start)
        person = {name for name in names & set(IDENTITY) if self._is_valid(name)}
        for group in filter(None, (person, names - set(_CHECKED))):
            self._store(group, partial(edits.set, **self._texts(group)))
        self.refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.save()
        return False

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(4)
        for line, captions in enumerate(_FORM):
            for place, (name, caption) in enumerate(captions.items()):
                widget = self.sex if name == "sex" else self._field(name, caption)
                grid.addWidget(plain_label(caption, "muted"), line, 2 * place)
                grid.addWidget(widget, line, 2 * place + 1, 1, 3 if len(captions) == 1 else 1)
        return grid

    def _field(self, name: str, caption: str) -> QLineEdit:
        field = self.fields[name] = named(QLineEdit(placeholderText=_HINTS.get(name, "")), caption)
        field.textEdited.connect(lambda: self._note_typing(name))
        field.returnPressed.connect(self.focusNextChild)
        field.installEventFilter(self)
        return field

    def _note_typing(self, name: str) -> None:
        if self._context.editor.allows_typing():
            self._typed.add(name)
            self._save_timer.start()
        else:
            self.refresh()

    def _choose_sex(self) -> None:
        self._note_typing("sex")
        self.save()

    def _texts(self, names: set[str]) -> dict[str, str]:
        return {n: self.sex.currentText() if n == "sex" else self.fields[n].text() for n in names}

    def _is_valid(self, name: str) -> bool:
        try:
            self._context.study.notes.patient.with_details(**self._texts({name}))
        except EditError as error:
            self._refusals[name] = f"{error}."
            return False
        self._refusals.pop(name, None)
        return True

    def _correct_start(self) -> object:
        study, text = self._context.study, self.fields[_START].text().strip()
        start = parse_start(text, study.recording.start_time) if text else None
        return study.patient.correct_start(start)

    def _store(self, names: set[str], edit: Callable[[], object]) -> None:
        def explained() -> object:
            try:
                return edit()
            except ClashError as clash:
                self._holder = clash.holder
            except SignedError:
                raise
            except (EditError, InputError) as error:
                self._refusals[min(names)] = f"{str(error).rstrip('.')}."
            return None

        if self._context.editor.run(explained):
            self._typed -= names
            self._looked_up = None if names & set(IDENTITY) else self._looked_up
            self._refusals = {n: text for n, text in self._refusals.items() if n not in names}

    def _save_at_last(self) -> None:
        self.save()
        if self._typed and self.complaint.text():
            self._context.editor.failed.emit(self.complaint.text())

    def _take(self) -> None:
        if holder := self._holder:
            self._set_person({name: getattr(holder, name) for name in IDENTITY})

    def _correct(self) -> None:
        self._set_person(self._texts(set(IDENTITY)))

    def _set_person(self, details: dict[str, str]) -> None:
        self._store(set(IDENTITY), partial(self._context.study.patient.overrule, **details))
        self.refresh()

    def _fill_from_file(self) -> None:
        study = self._context.study
        filled = study.notes.patient.filled_from(study.recording.patient)
        details = {name: getattr(filled, name) for name in IDENTITY}
        self._store(set(IDENTITY), partial(study.patient.set, **details))
        self.refresh()
