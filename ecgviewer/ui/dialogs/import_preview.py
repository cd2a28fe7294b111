"""The import preview: a file as it is understood, with each guess open to correction."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.core.clock import format_duration, format_moment
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.channels import step_mv
from ecgviewer.formats.limits import MAX_FS, MAX_LEADS, MIN_FS
from ecgviewer.formats.preview import Preview
from ecgviewer.ui.dialogs.form import InputError
from ecgviewer.ui.dialogs.preview_rows import ROW_PX, SHOWN_S, ChannelRow, SecondsRuler
from ecgviewer.ui.dialogs.start_time import parse_start
from ecgviewer.ui.widgets.plain_text import FittedLabel, plain_label

_WIDTH_PX = 1060
_MOST_ROWS_SHOWN = 7
_MOST_NOTES = 6


@dataclass(frozen=True)
class ImportAnswer:
    leads: tuple[str, ...]
    #: Only what the file does not say itself, or the user has changed.
    options: ReadOptions
    #: Whether other files of this layout are to be read so too.
    remember: bool


def ask_import(parent: QWidget, preview: Preview, *, is_reviewed: bool) -> ImportAnswer | None:
    """Show the preview; None if it is cancelled.

    `is_reviewed` says that the file is open already.
    """
    dialog = ImportPreview(parent, preview, is_reviewed)
    dialog.exec()
    dialog.deleteLater()
    return dialog.answer


class ImportPreview(QDialog):
    def __init__(self, parent: QWidget, preview: Preview, is_reviewed: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import Settings" if is_reviewed else "Import Preview")
        self.answer: ImportAnswer | None = None
        #: As it was first understood, and as it is with the rate that has been entered.
        self._first = self._preview = preview
        # Until the user touches them, the leads and the unit follow the other fields.
        self._leads_are_chosen, self._unit_is_chosen = is_reviewed, False
        self._is_reviewed = is_reviewed
        self._title, self._notes = FittedLabel("heading"), plain_label(wrap=True)
        self.rows = [ChannelRow(channel.name) for channel in preview.channels]
        self._list = QScrollArea(widgetResizable=True)
        self._list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._ruler = SecondsRuler(self.rows[0].trace)
        self.place = QSlider(Qt.Orientation.Horizontal)
        self.place.setPageStep(SHOWN_S)
        self.rate = QLineEdit(_rate_text(preview.fs), placeholderText="such as 130, 250 or 512")
        self.rate.setEnabled(preview.takes_rate)
        self.unit = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.unit.addItems(["mV", "µV", "V", "nV"])
        self.unit.setCompleter(None)  # type: ignore[arg-type]
        self.unit.setToolTip("What one of the file's numbers is worth: a unit, or such as 2.93 µV")
        self._first_start = format_moment(
            preview.options.start_time or preview.source.start_time, seconds=True
        )
        self.start = QLineEdit(
            self._first_start, placeholderText="not stated; year-month-day hh:mm"
        )
        self.remember = QCheckBox("Read other files of this &layout in the same way")
        self.remember.setChecked(True)
        self._complaint = plain_label(role="urgent", wrap=True)
        self._lay_out()
        self._tick(preview.leads)
        self._update()

        for row in self.rows:
            row.tick.clicked.connect(self._leads_chosen)
        self.rate.textChanged.connect(self._rate_entered)
        self.unit.editTextChanged.connect(self._unit_entered)
        self.place.valueChanged.connect(self._draw)
        (self.rows[(*preview.leads, 0)[0]].tick if preview.fs else self.rate).setFocus()

    def _lay_out(self) -> None:
        rows = QVBoxLayout(content := QWidget())
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(2)
        for row in self.rows:
            rows.addWidget(row)
        self._list.setWidget(content)
        fields = QGridLayout()
        fields.setHorizontalSpacing(16)
        captions = ("Sampling &rate in Hz", "&Unit of the leads", "&Start", "Show &from")
        editors = (self.rate, self.unit, self.start, self.place)
        for column, (caption, editor) in enumerate(zip(captions, editors, strict=True)):
            label = plain_label(caption)
            label.setBuddy(editor)
            fields.addWidget(label, 0, column)
            fields.addWidget(editor, 1, column)
            fields.setColumnStretch(column, (3, 2, 4, 4)[column])
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Open", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self._check)
        buttons.rejected.connect(self.reject)
        last = QGridLayout()
        last.addWidget(self.remember, 0, 0)
        last.addWidget(buttons, 0, 1)
        layout = QVBoxLayout(self)
        layout.addWidget(self._title)
        layout.addWidget(self._notes)
        layout.addWidget(self._list, 1)
        layout.addWidget(self._ruler)
        layout.addLayout(fields)
        layout.addWidget(self._complaint)
        layout.addLayout(last)
        self._complaint.hide()

    def sizeHint(self) -> QSize:
        rows_px = (ROW_PX + 2) * min(max(len(self.rows), 3), _MOST_ROWS_SHOWN)
        wanted = QSize(_WIDTH_PX, rows_px + 15 * self.fontMetrics().height())
        return wanted.boundedTo(self.screen().availableSize() * 0.92)

    def showEvent(self, event: QShowEvent) -> None:
        self.resize(self.sizeHint())
        super().showEvent(event)
        self._list.ensureWidgetVisible(self.rows[(*self._leads, 0)[0]])

    @property
    def _leads(self) -> list[int]:
        return [n for n, row in enumerate(self.rows) if row.tick.isChecked()]

    def _tick(self, leads: tuple[int, ...]) -> None:
        for n, row in enumerate(self.rows):
            row.tick.setChecked(n in leads)

    def _leads_chosen(self) -> None:
        self._leads_are_chosen = True
        self._update()

    def _unit_entered(self) -> None:
        self._unit_is_chosen = True
        self._update()

    def _rate_entered(self) -> None:
        if fs := _parse_rate(self.rate.text()):
            self._preview = self._first.at_rate(fs)
            if not self._leads_are_chosen:
                self._tick(self._preview.leads)
            self._update()

    def _update(self) -> None:
        preview, source = self._preview, self._preview.source
        unit, doubts = preview.unit_of(self._leads)
        if not self._unit_is_chosen:
            self.unit.blockSignals(True)
            self.unit.setEditText(unit)
            self.unit.blockSignals(False)
        notes = [
            *(() if preview.fs else ["The file does not state its sampling rate. Every heart rate "
                                     "and interval depends on it; the device's manual gives it"]),
            *(() if self._leads_are_chosen else preview.lead_notes),
            *(() if self._unit_is_chosen else doubts),
            *source.guesses,
            *filter(None, [source.start_doubt]),
            *source.warnings,
        ]  # fmt: skip
        advice = "Tick the channels that are ECG, and check the rate, the unit and the start."
        if self._is_reviewed:
            advice += " Another rate begins a new review; this one stays in the worklist."
        self._notes.setText("\n".join([advice, *(f"•  {note}." for note in notes[:_MOST_NOTES])]))
        length = f" · {format_duration(preview.duration_s)}" if preview.fs else ""
        self._title.set_text(source.path.name + length)
        self.place.setMaximum(max(math.ceil(preview.duration_s - SHOWN_S), 0))
        self._complaint.hide()
        self._draw()

    def _draw(self) -> None:
        preview, unit = self._preview, self.unit.currentText()
        for n, (row, channel) in enumerate(zip(self.rows, preview.channels, strict=True)):
            own = channel.unit
            is_given = self._unit_is_chosen or preview.options.unit or not step_mv(own)
            used = unit if row.tick.isChecked() and is_given and step_mv(unit) else None
            values = preview.trace(n, self.place.value(), SHOWN_S, used)
            row.trace.values, row.trace.fs = values, channel.fs
            row.trace.shows_seconds = preview.fs is not None
            row.trace.update()
            valid = values[np.isfinite(values)]
            if not len(valid) or not np.ptp(valid):
                row.facts.set_text("flat" if len(valid) else "")
            elif row.tick.isChecked() and step_mv(used or own):
                height = np.format_float_positional(np.ptp(valid), 2, False, False, "-")
                row.facts.set_text(f"ECG lead, {height} mV high")
            else:
                row.facts.set_text("ECG lead" if row.tick.isChecked() else "not used")
        self._ruler.start_s = self.place.value()
        self._ruler.update()

    def _check(self) -> None:
        try:
            options = ReadOptions(self._given_rate(), self._given_unit(), self._given_start())
            if not 1 <= len(self._leads) <= MAX_LEADS:
                raise InputError(f"Tick from 1 to {MAX_LEADS} channels, not {len(self._leads)}.")
        except InputError as error:
            self._complaint.setText(str(error))
            self._complaint.show()
            return
        leads = tuple(self._preview.channels[n].name for n in self._leads)
        self.answer = ImportAnswer(leads, options, self.remember.isChecked())
        self.accept()

    def _given_rate(self) -> float | None:
        text = self.rate.text().strip()
        if not self._first.takes_rate or (text and text == _rate_text(self._first.fs)):
            return self._first.options.fs
        if fs := _parse_rate(text):
            return fs
        self.rate.setFocus()
        what = f"“{text}” is not" if text else "Enter"
        raise InputError(f"{what} a rate from {MIN_FS} to {MAX_FS:,} Hz.")

    def _given_unit(self) -> str | None:
        text, first = self.unit.currentText().strip(), self._first
        if text and not step_mv(text):
            self.unit.setFocus()
            raise InputError(f"“{text}” is not a unit such as mV, or a step such as 2.93 µV.")
        is_stated = all(step_mv(first.channels[n].unit) for n in self._leads)
        return first.options.unit if is_stated and not self._unit_is_chosen else text or None

    def _given_start(self) -> datetime | None:
        text = self.start.text().strip()
        if text == self._first_start or not text:
            return self._first.options.start_time if text else None
        try:
            return parse_start(text)
        except InputError:
            self.start.setFocus()
            raise


def _rate_text(fs: float | None) -> str:
    return f"{fs:.8g}" if fs else ""


def _parse_rate(text: str) -> float | None:
    try:
        fs = float(text.lower().removesuffix("hz").replace(",", "."))
    except ValueError:
        return None
    return fs if MIN_FS <= fs <= MAX_FS else None
