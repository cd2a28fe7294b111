"""The icons in resources/icons."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from ecgviewer.core.product import RESOURCES
from ecgviewer.ui.look.theme import DARK, LIGHT, mixed

_FOLDER = RESOURCES / "icons"
_DRAWN_SIZES_PX = (16, 32, 48)
#: Halfway between the two themes' muted text, so one set of icons reads on both.
_INK = mixed(LIGHT.muted, DARK.muted, 0.5)


def application_icon() -> QIcon:
    return QIcon(str(_FOLDER / "ecgviewer.png"))


@cache
def icon(name: str) -> QIcon:
    drawing = (_FOLDER / f"{name}.svg").read_bytes().replace(b"currentColor", _INK.name().encode())
    renderer, result = QSvgRenderer(drawing), QIcon()
    for size in _DRAWN_SIZES_PX:
        for mode, opacity in ((QIcon.Mode.Normal, 1.0), (QIcon.Mode.Disabled, 0.35)):
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                painter.setOpacity(opacity)
                renderer.render(painter)
            result.addPixmap(pixmap, mode)
    return result
