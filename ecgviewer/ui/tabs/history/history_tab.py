"""The History tab: who did what and when, and every report that was signed."""

from ecgviewer.core.audit import Action, AuditEntry
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.history.audit_words import audit_text
from ecgviewer.ui.widgets.controls import STRETCH, button, column, fill, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_WHEN = ColumnHeading("When", "2000-00-00 00:00:00")
_TRAIL = (
    _WHEN,
    ColumnHeading("Who", "A rather long name, MD"),
    ColumnHeading("Where", "Day 10 00:00:00"),
    ColumnHeading("What"),
)
_VERSIONS = (ColumnHeading("Version", "00"), _WHEN, ColumnHeading("Signed by"))


class HistoryTab(Panel):
    KEYS = (("Up, Down", "Show the place of each entry on the ECG"),)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._entries: list[AuditEntry] = []
        self.trail = RowTable("Audit trail", _TRAIL)
        self.trail.placeholder = "Nobody has worked on this review yet."
        self.trail.chosen.connect(self._go_to)
        self.versions = RowTable("Signed reports", _VERSIONS)
        self.versions.placeholder = "It has not been signed."
        self.save = button("Save PDF…", "Save the selected report as it was signed", self._save)
        head = row(plain_label("Signed reports", "heading"), STRETCH, self.save)
        fill(self, row((self.trail, 7), (column(head, self.versions, spacing=4), 3), spacing=12))
        self.setFocusProxy(self.trail)
        context.activities.changed.connect(self.invalidate)  # an export is no change

    def refresh(self) -> None:
        study, current = self.context.study, self.trail.current
        new = self.context.editor.run(lambda: study.signatures.audit(len(self._entries))) or []
        self._entries = new[::-1] + self._entries
        self.trail.set_rows(
            len(self._entries), self._row, None if current is None else current + len(new)
        )
        signatures = [each.signature for each in reversed(study.signatures.versions)]
        rows = [
            TableRow(
                (str(each.version), f"{each.time.astimezone():%Y-%m-%d %H:%M:%S}", each.signer)
            )
            for each in signatures
        ]
        self.versions.set_rows(len(rows), rows.__getitem__, self.versions.current or 0)
        self.save.setEnabled(bool(rows))

    def _row(self, number: int) -> TableRow:
        entry = self._entries[number]
        place = self.context.clock(entry.deed.place[0]) if entry.deed.place else ""
        cells = (
            f"{entry.time.astimezone():%Y-%m-%d %H:%M:%S}",
            entry.user,
            place,
            audit_text(entry),
        )
        return TableRow(cells, current_theme().good if entry.action == Action.SIGN else None)

    def _go_to(self, number: int) -> None:
        entry, selection = self._entries[number], self.context.selection
        if entry.version:
            self.versions.point_at(self.versions.count - entry.version)
        if not entry.deed.place:
            return
        start, stop = entry.deed.place
        if entry.deed.beats or stop - start == 1:
            selection.go_to_beat(start)
        else:
            selection.select_range(start, stop)

    def _save(self) -> None:
        self.context.version_wanted.emit(self.versions.count - (self.versions.current or 0))
