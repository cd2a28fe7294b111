"""A tile for each template: some of its beats overlaid, its label and its count."""

from collections.abc import Hashable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter

from ecgviewer.core.caching import Memo
from ecgviewer.core.labels import Group, short_name
from ecgviewer.findings.templates import Template
from ecgviewer.ui.look.beat_kinds import BeatKind, kind_of
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme, draw_sign
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import WaveSource, overlay_pen, some_of
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.tile_grid import TileGrid

_OVERLAID = 10
_CAPTION_PX = 17
_TILE_STEP = 6
_TILES_KEPT = 200


class TemplateGrid(TileGrid):
    #: The user changed `picked`.
    picks_changed = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Templates", QSize(104, 92))
        self.context = context
        self.templates: list[Template] = []
        #: The samples that the templates' indices point into.
        self.samples: NDArray[np.int64] = np.empty(0, np.int64)
        self._picked_keys: set[tuple[Group, int]] = set()
        #: Both are slow to work out for a template that holds most of a day.
        self._contents: dict[Template, Hashable] = {}
        self._drawn = Memo[NDArray[np.int64]](_TILES_KEPT)
        self._pictures = Pictures(context, self.viewport(), keep=_TILES_KEPT)

    @property
    def picked(self) -> list[Template]:
        return [template for template in self.templates if template.key in self._picked_keys]

    @property
    def current_template(self) -> Template | None:
        return self.templates[self.current] if self.templates else None

    def show_templates(self, templates: list[Template], samples: NDArray[np.int64]) -> None:
        """Replace the tiles. The cursor follows its template, or stays put if that is gone."""
        key = self.current_template.key if self.current_template else None
        self.templates, self.samples, self._contents = templates, samples, {}
        # In steps, so that the tiles seldom change size under an edit.
        self.most = _TILE_STEP * max(-(-len(templates) // _TILE_STEP), 2)
        self.set_count(len(templates))
        index = self.index_of(key)
        if index is not None and index != self.current:
            self.set_current(index)
        if not self.picked:
            self._picked_keys = {templates[self.current].key} if templates else set()
            self.update_tiles()

    def index_of(self, key: tuple[int, int] | None) -> int | None:
        return next((n for n, template in enumerate(self.templates) if template.key == key), None)

    def next_to_review(self, after: int) -> int | None:
        """The next template that is not reviewed, or else simply the next."""
        later = range(after + 1, self.count)
        return next((n for n in later if not self.templates[n].reviewed), next(iter(later), None))

    def point_at(self, index: int) -> None:
        """Make this the one picked template, without emitting `picks_changed`."""
        self._picked_keys = {self.templates[index].key}
        self.set_current(index)

    def is_picked(self, index: int) -> bool:
        return self.templates[index].key in self._picked_keys

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        keys = {self.templates[index].key for index in indices}
        self._picked_keys = (self._picked_keys ^ keys if toggle else keys) or keys
        self.update_tiles()
        self.picks_changed.emit()

    def content_of(self, index: int) -> Hashable:
        template = self.templates[index]
        if template not in self._contents:
            members = len(template), int(self.samples[template.indices].sum())
            self._contents[template] = template.key, template.symbol, template.reviewed, members
        return self._contents[template]

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        theme, template = current_theme(), self.templates[index]
        kind = kind_of(template.symbol)
        caption = QRect(area.left(), area.top(), area.width(), _CAPTION_PX)
        draw_sign(painter, kind, QPointF(caption.left() + 5, caption.center().y() + 1))
        name = short_name(template.symbol)
        painter.setFont(scaled_font(self.font(), 1 if len(name) == 1 else 0.8, bold=True))
        painter.setPen(theme.groups[kind])
        painter.drawText(caption.adjusted(12, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)
        painter.setFont(scaled_font(self.font(), 0.9))
        painter.setPen(theme.good if template.reviewed else theme.text)
        count = f"{'✓ ' if template.reviewed else ''}{len(template):,}"
        painter.drawText(
            caption, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, count
        )
        drawn = self._drawn.get(
            self.content_of(index), lambda: some_of(self.samples[template.indices], _OVERLAID)
        )
        colour = theme.trace if kind == BeatKind.N else theme.groups[kind]
        paint = partial(_paint_overlaid, WaveSource.of(self.context), drawn, colour)
        below = area.adjusted(0, _CAPTION_PX, 0, 0)
        self._pictures.draw(painter, below, template.key, drawn.tobytes(), paint)


def _paint_overlaid(
    source: WaveSource, samples: NDArray[np.int64], colour: QColor, painter: QPainter, size: QSize
) -> None:
    waves = source.remembered_beats(samples)
    source.scales(waves, 0.9).draw(painter, size, waves, overlay_pen(colour, len(waves)))
