"""The findings of the first page, each to be looked at and ticked."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHeaderView

from ecgviewer.findings.words.figures import Finding
from ecgviewer.findings.words.main_findings import DISMISSIBLE
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.report.choices import Choices
from ecgviewer.ui.widgets.controls import STRETCH, button, column, plain_key, row
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_DISMISSED = "left out"


class FindingList(Choices):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._findings: list[Finding] = []
        columns = [ColumnHeading("", "not checked"), ColumnHeading("")]
        self.table = RowTable("Findings", columns, headed=False)
        self.table.placeholder = "The first page has no finding to check."
        # A finding is read whole before it is ticked.
        self.table.setWordWrap(True)
        self.table.setShowGrid(True)
        self.table.setVerticalScrollMode(RowTable.ScrollMode.ScrollPerPixel)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().sectionResized.connect(self.table.resizeRowsToContents)
        self.table.chosen.connect(self._go_to)
        self.tick = button("Checked", "You have looked, and it is so (Space)", self._tick)
        self.dismiss = button("Leave Out", "The suspicion is false (X)", self.dismiss_current)
        self.setLayout(column((self.table, 1), row(self.tick, self.dismiss, STRETCH), spacing=3))
        self.setFocusProxy(self.table)
        self._offer()

    def show_findings(self, findings: list[Finding]) -> None:
        dismissed = (
            Finding(f"Suspected {code}", code=code, size=size, name=_DISMISSED)
            for code, size in self.chosen.dismissed
            if all(code != each.code for each in findings)
        )
        self._findings = [*(each for each in findings if each.to_check), *dismissed]
        self.table.set_rows(len(self._findings), self._row, self.table.current)
        self._offer()

    def dismiss_current(self) -> None:
        """Leave a suspicion about the pacemaker out of the report, or bring it back."""
        if not (finding := self._current):
            return
        if finding.code not in DISMISSIBLE:
            self.context.said.emit("To take a finding out, reject its episodes or mend its labels")
            return
        others = tuple(each for each in self.chosen.dismissed if each[0] != finding.code)
        own = ((finding.code, finding.size),) * (finding.name != _DISMISSED)
        self.choose(replace(self.chosen, dismissed=others + own))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if plain_key(event) in (Qt.Key.Key_Space, Qt.Key.Key_Return):
            self._tick()
        else:
            event.ignore()

    @property
    def _current(self) -> Finding | None:
        return None if self.table.current is None else self._findings[self.table.current]

    def _row(self, number: int) -> TableRow:
        finding, theme = self._findings[number], current_theme()
        if finding.name == _DISMISSED:
            return TableRow([_DISMISSED, finding.text], theme.muted)
        mark = "✓ checked" if finding.checked else finding.mark
        colour = theme.urgent if finding.urgent else None
        return TableRow([mark, finding.text], colour, bold=finding.urgent)

    def _go_to(self, number: int) -> None:
        if (sample := self._findings[number].sample) is not None:
            self.context.selection.go_to(sample)
        self._offer()

    def _offer(self) -> None:
        finding = self._current
        dismissed = finding is not None and finding.name == _DISMISSED
        self.tick.setEnabled(
            bool(finding and (finding.ticked or not finding.checked)) and not dismissed
        )
        self.tick.setText("Not Checked" if finding and finding.ticked else "Checked")
        self.dismiss.setVisible(finding is not None and finding.code in DISMISSIBLE)
        self.dismiss.setText("Bring Back" if dismissed else "Leave Out")

    def _tick(self) -> None:
        """Tick the chosen finding.

        With none chosen, show the first, so that none is ticked unseen.
        """
        if (finding := self._current) is None:
            self.table.choose(0)
            return
        if self.tick.isEnabled():
            others = tuple(each for each in self.chosen.ticked if each[0] != finding.code)
            own = ((finding.code, finding.size),) * (not finding.ticked)
            self.choose(replace(self.chosen, ticked=others + own))
        if not finding.ticked and finding is not self._findings[-1]:
            self.table.choose(self._findings.index(finding) + 1)
