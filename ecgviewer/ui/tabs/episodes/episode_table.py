"""The list of episodes, each with a short piece of its trace."""

from functools import partial

import numpy as np
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from ecgviewer.findings.episodes.episode import Episode, Episodes
from ecgviewer.findings.words.table_rows import EPISODE_COLUMNS, episode_cells
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import WaveSource, paint_glimpse
from ecgviewer.ui.widgets.episode_titles import episode_title
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.row_table import ColumnHeading, Index, RowTable, TableRow

_VERDICT_SIGNS = {"confirmed": "✓ ", "rejected": "✕ ", None: ""}
_LEAD_IN_S = 1.5


class EpisodeTable(RowTable):
    def __init__(self, context: ReviewContext) -> None:
        title, time, duration, beats, rate, review = EPISODE_COLUMNS
        long = context.recording.duration_s > 3600
        columns = [
            ColumnHeading(title, "⚠ Non-sustained ventricular tachycardia"),
            ColumnHeading(time, "Day 30 00:00:00" if long else "00:00:00", numeric=True),
            ColumnHeading(duration, "59 min 59 s", numeric=True),
            ColumnHeading(beats, "100,000" if long else "", numeric=True),
            ColumnHeading(rate, "200 bpm", numeric=True),
            ColumnHeading(review, "✓ confirmed", numeric=True),
            ColumnHeading("Onset"),
        ]
        super().__init__("Episodes", columns)
        self.context = context
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.placeholder = "No episodes."
        self.episodes: Episodes | tuple[()] = ()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 16)
        self.setItemDelegateForColumn(len(columns) - 1, _TraceDelegate(self))

    @property
    def episode(self) -> Episode | None:
        return None if self.current is None else self.episodes[self.current]

    def show_episodes(self, episodes: Episodes, current: int | None) -> None:
        self.episodes = episodes
        self.set_rows(len(episodes), self._row, current)

    def row_around(self, start: int, stop: int, *, exactly: bool) -> int | None:
        """The row of the episode with just that extent, or else the first that holds it."""
        if not isinstance(self.episodes, Episodes):
            return None
        starts, stops = self.episodes.start, self.episodes.stop
        rows = np.flatnonzero((starts <= start) & (stops >= stop))
        exact = rows[(starts[rows] == start) & (stops[rows] == stop)]
        found = exact if exactly or len(exact) else rows
        return int(found[0]) if len(found) else None

    def _row(self, number: int) -> TableRow:
        theme, episode = current_theme(), self.episodes[number]
        _, *figures, verdict = episode_cells(episode, self.context.recording)
        title, rejected = episode_title(episode), episode.verdict == "rejected"
        title = f"⚠ {title}" if episode.urgent and not rejected else title
        cells = [title, *figures, _VERDICT_SIGNS[episode.verdict] + verdict, ""]
        colour = theme.muted if rejected else theme.urgent if episode.urgent else None
        return TableRow(cells, colour)


class _TraceDelegate(QStyledItemDelegate):
    def __init__(self, table: EpisodeTable) -> None:
        super().__init__(table)
        self._table = table
        self._pictures = Pictures(table.context, table.viewport(), keep=100)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        context, episode = self._table.context, self._table.episodes[index.row()]
        extent = (episode.start, episode.stop)
        start = episode.start - round(_LEAD_IN_S * context.recording.fs)
        paint = partial(paint_glimpse, WaveSource.of(context), start, extent, current_theme())
        area = option.rect.adjusted(4, 2, -2, -2)
        painter.fillRect(area, current_theme().surface)  # also in the selected row
        self._pictures.draw(painter, area, extent, None, paint)
