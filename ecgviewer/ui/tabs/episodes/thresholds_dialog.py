"""The dialog in which the limits for episodes are set."""

from dataclasses import fields
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QGridLayout, QWidget

from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.plain_text import plain_label

_Button = QDialogButtonBox.StandardButton


class ThresholdsDialog(QDialog):
    def __init__(self, thresholds: Thresholds, parent: QWidget, remark: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Thresholds")
        self.boxes: dict[str, QDoubleSpinBox] = {}
        grid = QGridLayout(self)
        grid.setHorizontalSpacing(14)
        grid.addWidget(plain_label("Default and its source", "heading"), 0, 2)
        for line, setting in enumerate(fields(Thresholds), 1):
            about, box = setting.metadata, QDoubleSpinBox()
            decimals = 0 if isinstance(setting.default, int) else 2 if about["unit"] == "mV" else 1
            box.setDecimals(decimals)
            box.setSingleStep(10**-decimals)
            box.setRange(*about["range"])
            box.setSuffix(f" {about['unit']}")
            label = plain_label(about["label"])
            label.setBuddy(box)
            source = f"{setting.default:g} {about['unit']}: {about['source']}"
            for place, part in enumerate((label, box, plain_label(source, "muted"))):
                grid.addWidget(part, line, place)
            self.boxes[setting.name] = box
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel | _Button.RestoreDefaults)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(_Button.RestoreDefaults).clicked.connect(
            lambda: self._show(Thresholds())
        )
        for part in (plain_label(remark, "muted"), self.buttons):
            grid.addWidget(part, grid.rowCount(), 0, 1, 3)
        self._show(thresholds)

    @property
    def thresholds(self) -> Thresholds:
        values: dict[str, Any] = {
            name: box.value() if box.decimals() else round(box.value())
            for name, box in self.boxes.items()
        }
        return Thresholds(**values)

    def _show(self, thresholds: Thresholds) -> None:
        for name, box in self.boxes.items():
            box.setValue(getattr(thresholds, name))


def ask_thresholds(context: ReviewContext, parent: QWidget) -> None:
    """Open the dialog, and store what is accepted in it."""
    study = context.study
    remark = "They apply to this recording, and are printed in its report."
    dialog = ThresholdsDialog(shown := study.snapshot().thresholds, parent, remark)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(
        lambda: context.editor.run(partial(study.rhythm.set_thresholds, dialog.thresholds, shown))
    )
    dialog.open()
