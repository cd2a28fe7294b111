"""The dialog in which a clinic sets its letterhead, phrases, thresholds and list of calls."""

from dataclasses import replace

from PySide6.QtCore import QBuffer, QSize, Qt
from PySide6.QtGui import QImage, QImageReader, QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QGridLayout,
    QLabel,
    QPlainTextEdit,
    QWidget,
)

from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.findings.calls import Call, CallRules, default_limits
from ecgviewer.ui.dialogs.file_choosers import choose_file
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.tabs.episodes.thresholds_dialog import ThresholdsDialog
from ecgviewer.ui.widgets.controls import STRETCH, button, column, named, row
from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.workspace.clinic_settings import ClinicSettings

_Button = QDialogButtonBox.StandardButton
#: A logo is stored no larger, which is over 300 dpi on paper.
_LOGO_PX = QSize(720, 240)
_THUMBNAIL_PX = QSize(120, 40)
#: For each unit of a call's limit: its decimals and its highest value.
_BOXES = {"s": (1, 86_400), "beats": (0, 1000), "mV": (2, 1), "%": (0, 100)}


class ClinicDialog(QDialog):
    def __init__(self, app: AppContext, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Clinic Settings")
        self._app, self.complaint = app, plain_label(role="urgent", wrap=True)
        try:
            self._settings = ClinicSettings.read_strictly(app.workspace.root)
        except StorageError as error:
            self._settings = ClinicSettings()
            self.complaint.setText(str(error))
        self.letterhead = _editor("Letterhead", self._settings.letterhead)
        self.letterhead.setPlaceholderText("The clinic's name, and under it the address")
        self.phrases = _editor("Stock phrases", "\n".join(self._settings.phrases))
        self.phrases.setPlaceholderText("One phrase a line")
        self._logo = QLabel()
        self._no_logo = button("No Logo", "", lambda: self._set_logo(b""))
        self._set_logo(self._settings.logo)
        self.calls: dict[Call, tuple[QCheckBox, QDoubleSpinBox]] = {}
        left = column(
            plain_label("Letterhead", "heading"),
            (self.letterhead, 1),
            row(button("Logo…", "", self._choose_logo), self._no_logo, self._logo, STRETCH),
            plain_label("Stock phrases for the conclusion", "heading"),
            (self.phrases, 2),
            row(button("Thresholds for New Reviews…", "", self._ask_thresholds), STRETCH),
        )
        title = plain_label("Call the doctor at once for these, from this size", "heading")
        buttons = QDialogButtonBox(_Button.Save | _Button.Cancel)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        both = row((left, 1), column(title, self._call_grid(), STRETCH), spacing=18)
        self.setLayout(layout := column((both, 1), self.complaint, buttons))
        layout.setContentsMargins(12, 12, 12, 12)
        self.setMinimumWidth(860)

    def _call_grid(self) -> QGridLayout:
        grid, limits = QGridLayout(), self._settings.calls.limits
        grid.setVerticalSpacing(2)
        for line, call in enumerate(Call):
            switch, box = QCheckBox(call.label), named(QDoubleSpinBox(), f"{call.label}, from")
            decimals, highest = _BOXES[call.unit]
            box.setDecimals(decimals)
            box.setSingleStep(0.05 if call.unit == "mV" else 1)
            box.setRange(0, highest)
            box.setSuffix(f" {call.unit}")
            box.setSpecialValueText("any")
            box.setValue(limits.get(call, default_limits()[call]))
            switch.setChecked(call in limits)
            box.setEnabled(call in limits)
            switch.toggled.connect(box.setEnabled)
            grid.addWidget(switch, line, 0)
            grid.addWidget(box, line, 1)
            self.calls[call] = switch, box
        return grid

    def _choose_logo(self) -> None:
        if not (path := choose_file(self, "Choose a Logo", "", "Pictures (*.png *.jpg *.jpeg)")):
            return
        reader = QImageReader(str(path))
        if (picture := reader.read()).isNull():
            self.complaint.setText(f"{path.name} is no picture: {reader.errorString()}")
            return
        buffer = QBuffer()
        _within(picture, _LOGO_PX).save(buffer, "PNG")  # type: ignore[call-overload]
        self.complaint.clear()
        self._set_logo(bytes(buffer.data().data()))

    def _set_logo(self, logo: bytes) -> None:
        self._settings = replace(self._settings, logo=logo)
        self._logo.setPixmap(QPixmap.fromImage(_within(QImage.fromData(logo), _THUMBNAIL_PX)))
        self._no_logo.setEnabled(bool(logo))

    def _ask_thresholds(self) -> None:
        remark = "New reviews begin with these. Those that exist keep their own."
        dialog = ThresholdsDialog(self._settings.thresholds, self, remark)
        if dialog.exec():
            self._settings = replace(self._settings, thresholds=dialog.thresholds)
        dialog.deleteLater()

    def _save(self) -> None:
        limits = {call: box.value() for call, (on, box) in self.calls.items() if on.isChecked()}
        phrases = filter(None, map(str.strip, self.phrases.toPlainText().splitlines()))
        try:
            replace(
                self._settings,
                letterhead=self.letterhead.toPlainText().strip(),
                phrases=tuple(phrases),
                calls=CallRules(limits),
            ).write(self._app.workspace.root)
        except EcgViewerError as error:
            self.complaint.setText(str(error))
            return
        self._app.report_settings_changed.emit()
        self.accept()


def _editor(name: str, text: str) -> QPlainTextEdit:
    editor = named(QPlainTextEdit(tabChangesFocus=True), name)
    editor.setPlainText(text)
    return editor


def _within(picture: QImage, size: QSize) -> QImage:
    if picture.size().boundedTo(size) == picture.size():
        return picture
    smooth = Qt.TransformationMode.SmoothTransformation
    return picture.scaled(size, Qt.AspectRatioMode.KeepAspectRatio, smooth)
