"""The Summary tab: the figures of the report, as the labels stand now."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QStackedWidget

from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.figures import HourRow, Section
from ecgviewer.findings.words.narrative import Finding, key_findings
from ecgviewer.findings.words.sections import hrv_section, labels_section, summary_sections
from ecgviewer.findings.words.table_rows import HOURLY_COLUMNS, hourly_rows, hourly_total
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.summary.figure_cards import FigureCards
from ecgviewer.ui.widgets.controls import STRETCH, button, column, fill, plain_key, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow


class _Figures(NamedTuple):
    findings: list[Finding]
    sections: list[Section]
    hours: list[HourRow]


class SummaryTab(Panel):
    KEYS = (
        ("Up, Down", "Show the place of each figure, or each hour, on the strip"),
        ("H", "Switch between the figures and the hourly table"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.cards = FigureCards()
        start, *figures, af, lost, slow = HOURLY_COLUMNS
        columns = [ColumnHeading(start, "Day 30 00:00")]
        columns += [ColumnHeading(title, numeric=True) for title in figures]
        columns += [ColumnHeading(title, "59 min 59 s", numeric=True) for title in (af, lost, slow)]
        self.hours = RowTable("Hourly table", columns)
        self.hours.setAlternatingRowColors(True)
        self._hour_rows: list[HourRow] = []
        self._pages = QStackedWidget()
        self.switches = []
        for number, (title, page) in enumerate((("Figures", self.cards), ("By hour", self.hours))):
            self._pages.addWidget(page)
            self.switches.append(button(title, "Switch with H", partial(self._show_page, number)))
            self.switches[-1].setCheckable(True)
        fill(self, row((self._pages, 1), column(*self.switches, STRETCH)))
        self._show_page(0)
        self.cards.show_figures([Finding("Working out the figures…")], [])
        self.cards.followed.connect(context.selection.go_to)
        self.hours.chosen.connect(
            lambda number: context.selection.go_to(self._hour_rows[number].sample)
        )

    def refresh(self) -> None:
        if self.context.study.analyzed or len(self.context.beats):
            work = partial(_figures, self.context.study.snapshot())
            self.context.compute_after_findings(self, work, self._take)
        else:
            self._take(_Figures([Finding("The recording has not been analysed yet.")], [], []))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if plain_key(event) == Qt.Key.Key_H:
            self._show_page(1 - self._pages.currentIndex())
        else:
            event.ignore()

    def _take(self, figures: _Figures) -> None:
        self.cards.show_figures(figures.findings, figures.sections)
        hours = self._hour_rows = figures.hours
        total = len(hours) - 1 or None
        self.hours.set_rows(
            len(hours), lambda n: TableRow(hours[n].cells, bold=n == total), self.hours.current
        )

    def _show_page(self, shown: int) -> None:
        self._pages.setCurrentIndex(shown)
        self.setFocusProxy(self.hours if shown else self.cards)
        for number, switch in enumerate(self.switches):
            switch.setChecked(number == shown)
        if self.isVisible():
            self.setFocus()


def _figures(snapshot: Snapshot) -> _Figures:
    summary = snapshot.summary
    *clinical, recording, review = summary_sections(summary)
    finer = (hrv_section(summary), labels_section(summary))
    hours = hourly_rows(summary)
    if len(hours) > 1:
        hours.append(HourRow(hourly_total(summary), 0))
    return _Figures(key_findings(summary), [*clinical, *finer, recording, review], hours)
