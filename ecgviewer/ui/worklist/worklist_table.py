"""The worklist's rows: stored reviews, and recordings that have none yet."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ecgviewer.core.clock import format_duration
from ecgviewer.core.notes import Status
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.analysis_queue import AnalysisQueue
from ecgviewer.ui.widgets.plain_text import plain_tooltip
from ecgviewer.workspace.workspace import ReviewEntry, UnreadableReview

_COLUMNS = ("Status", "Recording", "Patient", "Length", "Beats", "Last changed", "Folder or remark")
_WIDTHS_PX = (150, 190, 190, 110, 100, 160)
_ROW_PX = 30
_UNKNOWN = Path("an unknown recording")
_STATUS_TEXTS = {"new": "○ new", "in review": "◐ in review", "finished": "✓ finished"}


@dataclass(frozen=True)
class WorklistRow:
    path: Path
    entry: ReviewEntry | None
    unreadable: UnreadableReview | None = None


class _Item(QTreeWidgetItem):
    """Sorts by value, so that 9 min comes before 24 h."""

    def __init__(self, row: WorklistRow, status: str, remark: str) -> None:
        entry = row.entry
        facts = ("", "", "", "")
        if entry:
            changed = f"{entry.modified.astimezone():%Y-%m-%d %H:%M}"
            facts = (entry.patient, format_duration(entry.duration_s), f"{entry.beats:,}", changed)
        texts = [status, row.path.name, *facts, remark or str(row.path.parent)]
        super().__init__(texts)
        self.row = row
        self.keys: list[tuple[float, str]] = [(0, text.casefold()) for text in texts]
        numbers = (
            (entry.duration_s, entry.beats, entry.modified.timestamp()) if entry else (0, 0, 0)
        )
        self.keys[3:6] = [(number, "") for number in numbers]
        self.setSizeHint(0, QSize(0, _ROW_PX))
        self.setToolTip(len(texts) - 1, plain_tooltip(texts[-1]))

    def __lt__(self, other: QTreeWidgetItem) -> bool:
        column = self.treeWidget().sortColumn()
        return isinstance(other, _Item) and self.keys[column] < other.keys[column]


class WorklistTable(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAlternatingRowColors(True)
        self.setAccessibleName("Worklist")
        self.setHeaderLabels(list(_COLUMNS))
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for column, width in enumerate(_WIDTHS_PX):
            self.setColumnWidth(column, width)
        self.setSortingEnabled(True)
        self.sortByColumn(_COLUMNS.index("Last changed"), Qt.SortOrder.DescendingOrder)

    @property
    def row(self) -> WorklistRow | None:
        item = self.currentItem()
        return item.row if isinstance(item, _Item) else None

    def fill(
        self,
        entries: list[ReviewEntry],
        unreadable: list[UnreadableReview],
        queue: AnalysisQueue,
        search: str,
    ) -> None:
        chosen, scrolled, theme = self.row, self.verticalScrollBar().value(), current_theme()
        rows = [WorklistRow(entry.path, entry) for entry in entries]
        rows += [WorklistRow(each.path or _UNKNOWN, None, each) for each in unreadable]
        stored = {row.path for row in rows}
        rows += [
            WorklistRow(path, None)
            for path in (*queue.waiting, *queue.failed)
            if path not in stored
        ]
        self.clear()
        for row in rows:
            status, colour = _STATUS_TEXTS[row.entry.status] if row.entry else "", theme.text
            remark = queue.failed.get(row.path, "")
            if row.unreadable:
                status, colour, remark = "✖ cannot be read", theme.urgent, row.unreadable.reason
            elif row.path in queue.failed:
                status, colour = "✖ not analysed", theme.urgent
            elif row.path in queue.waiting:
                status, colour = (
                    "▶ analysing" if row.path == queue.waiting[0] else "… waiting",
                    theme.accent,
                )
            elif row.entry and row.entry.status == Status.FINISHED:
                colour = theme.good
            item = _Item(row, status, remark)
            item.setForeground(0, colour)
            if any(search.casefold() in text for _, text in item.keys):
                self.addTopLevelItem(item)
                if chosen and chosen.path == row.path:
                    self.setCurrentItem(item)
        if self.currentItem() is None and (first := self.topLevelItem(0)):
            self.setCurrentItem(first)
        self.verticalScrollBar().setValue(scrolled)
