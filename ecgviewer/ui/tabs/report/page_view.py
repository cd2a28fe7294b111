"""The report's pages on the screen."""

from functools import partial

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QDialog, QFrame, QWidget

from ecgviewer.report.pages import Pages
from ecgviewer.ui.look.card import paint_placeholder
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import fill, row

_MARGIN_PX = 6
#: The large pages' window, as shares of the main window's width and height.
_LARGE_WIDTH = 0.6
_LARGE_HEIGHT = 0.95
_SCROLL_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


class Preview(QAbstractScrollArea):
    """Paints only the pages in sight, in the background. An outdated one shows until then."""

    clicked = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._context = context
        self.pages: Pages | None = None
        self.placeholder = "Laying out the report…"
        self.pictures: dict[int, QImage] = {}
        #: What each page in sight was last asked for with: its `Pages` and its width.
        self._asked: dict[int, tuple[Pages, int]] = {}
        self.setAccessibleName("The report as it will print")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalScrollBar().setSingleStep(30)
        self.verticalScrollBar().valueChanged.connect(self._ask_for_pictures)

    def show_pages(self, pages: Pages | None) -> None:
        self.pages = pages
        self._lay_out()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _SCROLL_KEYS:
            super().keyPressEvent(event)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), current_theme().window)
            if self.pages is None:
                paint_placeholder(painter, self.viewport().rect(), self.placeholder)
                return
            painter.fillRect(event.rect(), faded(current_theme().muted, 0.3))
            for number, area in self._in_sight().items():
                painter.fillRect(area, Qt.GlobalColor.white)
                if number in self.pictures:
                    painter.drawImage(area, self.pictures[number])
            if numbers := list(self._in_sight()):
                painter.setPen(Qt.GlobalColor.darkGray)
                corner = self.viewport().rect().adjusted(0, _MARGIN_PX, -2 * _MARGIN_PX, 0)
                place = f"{numbers[0] + 1}/{len(self.pages)}"
                painter.drawText(corner, Qt.AlignmentFlag.AlignRight, place)

    def _area(self, pages: Pages, number: int) -> QRect:
        width = max(self.viewport().width() - 2 * _MARGIN_PX, 1)
        height = round(width * pages.size_mm.height() / pages.size_mm.width())
        return QRect(_MARGIN_PX, _MARGIN_PX + number * (height + _MARGIN_PX), width, height)

    def _in_sight(self) -> dict[int, QRect]:
        if (pages := self.pages) is None:
            return {}
        scrolled, view = self.verticalScrollBar().value(), self.viewport().rect()
        areas = (self._area(pages, n).translated(0, -scrolled) for n in range(len(pages)))
        return {number: area for number, area in enumerate(areas) if area.intersects(view)}

    def _lay_out(self) -> None:
        height, bar = self.viewport().height(), self.verticalScrollBar()
        bottom = self._area(self.pages, len(self.pages)).top() if self.pages else 0
        bar.setRange(0, max(bottom - height, 0))
        bar.setPageStep(height)
        self._ask_for_pictures()
        self.viewport().update()

    def _ask_for_pictures(self) -> None:
        in_sight = self._in_sight()
        self.pictures = {n: each for n, each in self.pictures.items() if n in in_sight}
        self._asked = {n: each for n, each in self._asked.items() if n in in_sight}
        for number, area in in_sight.items():
            assert self.pages
            width_px = round(area.width() * self.devicePixelRatioF())
            if self._asked.get(number) != (self.pages, width_px):
                self._asked[number] = (self.pages, width_px)
                work = partial(self.pages.picture, number, width_px)
                # Neighbours have keys of their own, and pages that were scrolled past are dropped.
                self._context.compute((self, number % 3), work, partial(self._take, number))

    def _take(self, number: int, picture: QImage) -> None:
        self.pictures[number] = picture
        self.viewport().update()


class LargePages(QDialog):
    """The pages in a window of their own, for a screen on which the tab shows a few lines."""

    def __init__(self, context: ReviewContext, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("The Report as It Will Print")
        self.preview = Preview(context)
        fill(self, row(self.preview))

    def open_on(self, pages: Pages | None, window: QWidget) -> None:
        self.resize(round(_LARGE_WIDTH * window.width()), round(_LARGE_HEIGHT * window.height()))
        self.open()
        self.preview.show_pages(pages)
        self.preview.setFocus()
