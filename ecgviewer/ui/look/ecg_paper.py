"""ECG paper: millimetre squares with a heavier line at every fifth."""

from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPixmap

from ecgviewer.ui.look.theme import Theme, current_theme

STANDARD_SPEED_MM_S = 25.0
STANDARD_GAIN_MM_MV = 10.0
_TILE_MM = 50


def draw_paper(painter: QPainter, area: QRectF, px_per_mm: float, origin: QPointF) -> None:
    """Fill `area` with the grid, two heavy lines crossing at `origin`.

    A millimetre has to be a whole number of device pixels: see `whole_px_per_mm`.
    """
    ratio = painter.device().devicePixelRatioF()
    tile = _tile(round(px_per_mm * ratio), ratio, current_theme())
    side = _TILE_MM * px_per_mm
    offset = QPointF((area.left() - origin.x()) % side, (area.top() - origin.y()) % side)
    painter.drawTiledPixmap(area, tile, offset)


def whole_px_per_mm(wanted: float, device_pixel_ratio: float) -> float:
    """The nearest scale at which every small square is drawn equally large."""
    return max(round(wanted * device_pixel_ratio), 2) / device_pixel_ratio


@lru_cache(8)
def _tile(step: int, ratio: float, theme: Theme) -> QPixmap:
    side = step * _TILE_MM
    tile = QPixmap(side, side)
    tile.fill(theme.paper)
    with QPainter(tile) as painter:
        for colour, every in ((theme.grid_minor, step), (theme.grid_major, 5 * step)):
            for at in range(0, side, every):
                painter.fillRect(at, 0, 1, side, colour)
                painter.fillRect(0, at, side, 1, colour)
    tile.setDevicePixelRatio(ratio)
    return tile
