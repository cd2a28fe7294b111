"""The switches of the report's sections, and the pacemaker's settings."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QSpinBox

from ecgviewer.core.report_layout import Pacemaker, Part
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.report.choices import Choices
from ecgviewer.ui.widgets.controls import STRETCH, column, named, row
from ecgviewer.ui.widgets.plain_text import plain_label

_TITLES = {
    Part.SYMPTOMS: "Symptoms",
    Part.COMPARISON: "Comparison",
    Part.FIGURES: "Figures",
    Part.VARIABILITY: "Variability",
    Part.TRENDS: "Trends",
    Part.DAYS: "Days",
    Part.HOURS: "Hours",
    Part.INTERVALS: "RR plots",
    Part.MEASUREMENTS: "QT and ST",
    Part.TEMPLATES: "Templates",
    Part.EPISODES: "Episodes",
    Part.STRIPS: "Strips",
    Part.METHOD: "Method",
}
_ACROSS = 3
#: NBG codes. The first stands for one that is not known.
_MODES = (
    "",
    "AAI",
    "AAIR",
    "VVI",
    "VVIR",
    "VDD",
    "DDD",
    "DDDR",
    "DDI",
    "DDIR",
    "AOO",
    "VOO",
    "DOO",
)
#: The box's lowest value stands for a rate that is not known, in bpm.
_LOWER_RATES = (29, 180)


class SectionList(Choices):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.switches = {part: QCheckBox(title) for part, title in _TITLES.items()}
        grid = QGridLayout()
        grid.setSpacing(0)
        for number, (part, switch) in enumerate(self.switches.items()):
            switch.clicked.connect(partial(self._switch, part))
            grid.addWidget(switch, *divmod(number, _ACROSS))
        self.mode = named(QComboBox(), "Pacemaker mode")
        self.mode.addItems(["Mode", *_MODES[1:]])
        self.lower_rate = named(QSpinBox(suffix=" bpm"), "Lower rate")
        self.lower_rate.setRange(*_LOWER_RATES)
        self.lower_rate.setSpecialValueText("Lower rate")
        self.mode.activated.connect(self._enter_pacemaker)
        self.lower_rate.editingFinished.connect(self._enter_pacemaker)
        pacemaker = row(plain_label("Pacemaker", "muted"), self.mode, self.lower_rate, STRETCH)
        self.setLayout(column(pacemaker, grid, STRETCH, spacing=3))

    def refresh(self) -> None:
        for part, switch in self.switches.items():
            switch.setChecked(part not in self.chosen.hidden)
        pacemaker = self.chosen.pacemaker
        self.mode.setCurrentIndex(max(self.mode.findText(pacemaker.mode), 0))
        if not self.lower_rate.hasFocus():
            self.lower_rate.setValue(pacemaker.lower_bpm or _LOWER_RATES[0])

    def _switch(self, part: Part, *_: object) -> None:
        hidden = {*self.chosen.hidden} ^ {part}
        self.choose(replace(self.chosen, hidden=tuple(each for each in Part if each in hidden)))
        self.refresh()

    def _enter_pacemaker(self, *_: object) -> None:
        bpm = self.lower_rate.value()
        entered = Pacemaker(
            _MODES[self.mode.currentIndex()], bpm if bpm > _LOWER_RATES[0] else None
        )
        if entered != self.chosen.pacemaker:
            self.choose(replace(self.chosen, pacemaker=entered))
            self.refresh()
