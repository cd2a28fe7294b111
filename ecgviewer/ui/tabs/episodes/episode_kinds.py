"""The kinds of episode that occur, with their numbers, to narrow the list to one of them."""

from typing import NamedTuple

from ecgviewer.core.clock import format_duration
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import format_figure, format_percent
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_WITH_BURDEN = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
_EXTREMES = (EpisodeKind.SLOWEST, EpisodeKind.FASTEST)


class KindRow(NamedTuple):
    #: None for all kinds together.
    kind: EpisodeKind | None
    title: str
    figure: str
    urgent: bool = False


def kind_rows(snapshot: Snapshot) -> list[KindRow]:
    """A row for each kind. Rejected episodes are not counted, but keep their kind listed."""
    summary = snapshot.summary
    rows = [KindRow(None, "All episodes", "")]
    for kind in snapshot.episodes.kinds:
        accepted = summary.episodes.of_kind(kind)
        title, figure = kind.label, f"{len(accepted):,}"
        if accepted and accepted.confirmed.all():
            title = f"✓ {title}"
        if not accepted:
            title, figure = f"✕ {title}, rejected", ""
        elif kind in _WITH_BURDEN:
            title += f", burden {format_percent(summary.time_in_percent(kind))}"
        elif kind == EpisodeKind.NOT_ANALYSED:
            title += f", {format_duration(summary.not_analysed_s)}"
        elif kind in _EXTREMES:
            title, figure = f"{title}, {format_figure(accepted[0].rate_bpm, ' bpm')}", ""
        rows.append(KindRow(kind, title, figure, bool(accepted.urgent.any())))
    return rows


class EpisodeKinds(RowTable):
    def __init__(self) -> None:
        columns = [ColumnHeading("Kind"), ColumnHeading("", "10,000", numeric=True)]
        super().__init__("Kinds of episode", columns, headed=False)
        self._kinds: list[KindRow] = []
        widest = self.fontMetrics().horizontalAdvance(f"{EpisodeKind.VT.label} 10,000")
        self.setFixedWidth(widest + 56)

    @property
    def kind(self) -> EpisodeKind | None:
        return None if self.current is None else self._kinds[self.current].kind

    def show_kinds(self, kinds: list[KindRow]) -> None:
        current = next((n for n, row in enumerate(kinds) if row.kind == self.kind), 0)
        self._kinds = kinds
        self.set_rows(len(kinds), self._row, current)

    def step(self, direction: int) -> None:
        number = (self.current or 0) + direction
        if 0 <= number < self.count:
            self.choose(number)

    def show_all(self) -> None:
        self.set_rows(len(self._kinds), self._row, 0)

    def _row(self, number: int) -> TableRow:
        _, title, figure, urgent = self._kinds[number]
        if urgent:
            return TableRow([f"⚠ {title}", figure], current_theme().urgent)
        return TableRow([title, figure], bold=not number)
