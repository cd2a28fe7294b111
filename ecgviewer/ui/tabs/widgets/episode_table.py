"""The list of episodes, each with a glimpse of its trace."""

from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QPainter, QPen
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.episodes import Episode, Episodes
from ecgviewer.findings.wording import EPISODE_COLUMNS, episode_cells
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.tabs.widgets.pictures import Pictures
from ecgviewer.ui.tabs.widgets.table import Column, Index, Table, TableRow
from ecgviewer.ui.tabs.widgets.waves import Lanes
from ecgviewer.ui.theme import Theme, current_theme, faded

_VERDICT_SIGNS = {"confirmed": "✓ ", "rejected": "✕ ", None: ""}
_GLIMPSE_PX_S = 28
_LEAD_IN_S = 1.5


class EpisodeTable(Table):
    def __init__(self, context: ReviewContext) -> None:
        title, time, duration, beats, rate, review = EPISODE_COLUMNS
        long = context.recording.duration_s > 3600
        columns = [
            Column(title, "⚠ Non-sustained ventricular tachycardia"),
            Column(time, "Day 30 00:00:00" if long else "00:00:00", numeric=True),
            Column(duration, "59 min 59 s", numeric=True),
            Column(beats, "100,000" if long else "", numeric=True),
            Column(rate, "200 bpm", numeric=True),
            Column(review, "✓ confirmed"),
            Column("Onset"),
        ]
        super().__init__("Episodes", columns)
        self.context = context
        self.episodes: Episodes | tuple[()] = ()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 14)
        self.setItemDelegateForColumn(len(columns) - 1, _Glimpse(self))

    @property
    def episode(self) -> Episode | None:
        return None if self.current is None else self.episodes[self.current]

    def show_episodes(self, episodes: Episodes, current: int | None) -> None:
        self.episodes = episodes
        self.set_rows(len(episodes), self._row, current)

    def _row(self, number: int) -> TableRow:
        theme, episode = current_theme(), self.episodes[number]
        title, *figures, verdict = episode_cells(episode, self.context.recording)
        rejected = episode.verdict == "rejected"
        title = f"⚠ {title}" if episode.urgent and not rejected else title
        cells = [title, *figures, _VERDICT_SIGNS[episode.verdict] + verdict, ""]
        colour = theme.muted if rejected else theme.urgent if episode.urgent else None
        return TableRow(cells, colour)


class _Glimpse(QStyledItemDelegate):
    def __init__(self, table: EpisodeTable) -> None:
        super().__init__(table)
        self._table = table
        self._pictures = Pictures(table.context, table.viewport(), keep=100)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        context, episode = self._table.context, self._table.episodes[index.row()]
        extent = (episode.start, episode.stop)
        paint = partial(_paint_onset, context.signal, context.leads[0], extent, current_theme())
        self._pictures.draw(painter, option.rect.adjusted(4, 1, -2, -1), extent, None, paint)


def _paint_onset(
    signal: FilteredSignal,
    lead: int,
    extent: tuple[int, int],
    theme: Theme,
    painter: QPainter,
    size: QSize,
) -> None:
    fs = signal.recording.fs
    start, px = extent[0] - round(_LEAD_IN_S * fs), _GLIMPSE_PX_S / fs
    trace = signal.read(start, start + max(round(size.width() / px), 2))[lead][
        np.newaxis, np.newaxis
    ]
    band = QRectF((extent[0] - start) * px - 4, 0, (extent[1] - extent[0]) * px + 10, size.height())
    painter.fillRect(band, faded(theme.accent, 0.12))
    Lanes.fitting(trace).draw(painter, size, trace, QPen(faded(theme.trace, 0.85), 0))
