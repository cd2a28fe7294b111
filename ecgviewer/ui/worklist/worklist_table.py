"""The worklist's rows: stored reviews, and recordings that have none yet."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ecgviewer.core.clock import format_duration
from ecgviewer.core.notes import Status
from ecgviewer.findings.calls import CallRules
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.analysis_queue import AnalysisQueue
from ecgviewer.ui.widgets.plain_text import plain_tooltip
from ecgviewer.workspace.worklist import ReviewEntry, UnreadableReview
from ecgviewer.workspace.workspace import KeptReview

_COLUMNS = ("Status", "Recording", "Patient", "Findings", "Length", "Beats", "Last changed")
_RECORDING, _FINDINGS = _COLUMNS.index("Recording"), _COLUMNS.index("Findings")
#: The findings take the room that the others leave.
_WIDTHS_PX = (125, 230, 150, 0, 100, 85, 135)
#: A row without a review stands with those whose findings are not known.
_UNKNOWN_PRIORITY = (0, 1)
_KEPT_PRIORITY = (2,)
_ROW_PX = 30
_UNKNOWN = Path("an unknown recording")
_STATUS_TEXTS = {"new": "○ new", "in review": "◐ in review", "finished": "✓ finished"}


@dataclass(frozen=True)
class WorklistRow:
    path: Path
    entry: ReviewEntry | None
    unreadable: UnreadableReview | None = None
    kept: KeptReview | None = None


class _Item(QTreeWidgetItem):
    """Sorts by value, so that 9 min comes before 24 h."""

    def __init__(self, row: WorklistRow, name: str, status: str, remark: str) -> None:
        entry, patient, facts = row.entry, "", ("", "", "")
        numbers: list[tuple[float, ...]] = [_UNKNOWN_PRIORITY, (), (), ()]
        if entry:
            patient, changed = entry.patient, f"{entry.modified.astimezone():%Y-%m-%d %H:%M}"
            facts = (format_duration(entry.duration_s), f"{entry.beats:,}", changed)
            measures = (entry.duration_s, entry.beats, entry.modified.timestamp())
            numbers = [entry.priority(CallRules()), *((measure,) for measure in measures)]
        if row.kept:
            numbers[0] = _KEPT_PRIORITY
        texts = [status, name, patient, remark, *facts]
        super().__init__(texts)
        self.row = row
        self.keys: list[tuple[tuple[float, ...], str]] = [((), text.casefold()) for text in texts]
        self.keys[_FINDINGS:] = [(number, "") for number in numbers]
        self.searched = "\n".join([*texts[: _FINDINGS + 1], str(row.path)]).casefold()
        self.setSizeHint(0, QSize(0, _ROW_PX))
        self.setToolTip(_RECORDING, plain_tooltip(str(row.path)))
        self.setToolTip(
            _FINDINGS, plain_tooltip("\n".join([remark, *(entry.warnings if entry else ())]))
        )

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
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(_FINDINGS, QHeaderView.ResizeMode.Stretch)
        self.setSortingEnabled(True)
        self.sortByColumn(_FINDINGS, Qt.SortOrder.AscendingOrder)

    @property
    def row(self) -> WorklistRow | None:
        item = self.currentItem()
        return item.row if isinstance(item, _Item) else None

    def fill(
        self,
        entries: list[ReviewEntry],
        unreadable: list[UnreadableReview],
        kept: list[KeptReview],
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
        rows += [WorklistRow(each.path or _UNKNOWN, each.entry, kept=each) for each in kept]
        namesakes = Counter(path.name for path in {row.path for row in rows})
        self.clear()
        for row in rows:
            status, colour = _STATUS_TEXTS[row.entry.status] if row.entry else "", theme.text
            remark = queue.failed.get(row.path, "")
            if row.kept:
                cause = "Replaced" if row.entry else "Damaged, and put aside"
                status, colour = "↩ kept aside", theme.muted
                remark = f"{cause} on {row.kept.since:%Y-%m-%d %H:%M}"
                remark += f". It was {row.entry.status}" if row.entry else ""
            elif row.unreadable:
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
            # A recorder often gives every patient's file one name, in a folder of its own.
            name = str(Path(*row.path.parts[-1 - (namesakes[row.path.name] > 1) :]))
            found = row.entry.findings if row.entry and not remark else None
            item = _Item(row, name, status, remark or _findings_text(row.entry))
            if found and found.urgent:
                item.setForeground(_FINDINGS, theme.urgent)
                item.setFont(_FINDINGS, scaled_font(self.font(), bold=True))
            elif not found:
                item.setForeground(_FINDINGS, theme.muted)
            item.setForeground(0, colour)
            if search.casefold() in item.searched:
                self.addTopLevelItem(item)
                if chosen and (chosen.path, chosen.kept) == (row.path, row.kept):
                    self.setCurrentItem(item)
        if self.currentItem() is None and (first := self.topLevelItem(0)):
            self.setCurrentItem(first)
        self.verticalScrollBar().setValue(scrolled)


def _findings_text(entry: ReviewEntry | None) -> str:
    if entry and entry.findings:
        doubt = "Check how it was read · " if entry.guesses and entry.status == Status.NEW else ""
        return "⚠ " * entry.findings.urgent + doubt + entry.findings.text
    return "Open it to see its findings" if entry else ""
