"""Putting the report together, and painting its pages on paper or on the screen."""

import sys
from collections.abc import Callable, Iterable
from datetime import datetime

from PySide6.QtCore import QLoggingCategory
from PySide6.QtGui import QFontInfo, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from ecgviewer import __version__
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.core.report_layout import Form, Part
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.report.blocks import Block, paginate, paragraph
from ecgviewer.report.canvas import SMALL_MUTED, TINY, UNITS_PER_MM, WHITE, WIDTH_MM, Canvas
from ecgviewer.report.figure_columns import figure_blocks
from ecgviewer.report.front_page import front_page_blocks
from ecgviewer.report.interval_plots import interval_blocks
from ecgviewer.report.masthead import cut_details_blocks
from ecgviewer.report.measurements import median_beat_blocks
from ecgviewer.report.pages import MM_PER_INCH
from ecgviewer.report.strip_pages import StripPages
from ecgviewer.report.tables import (
    comparison_blocks,
    day_blocks,
    episode_blocks,
    hourly_blocks,
    method_blocks,
)
from ecgviewer.report.template_grid import template_blocks
from ecgviewer.report.trend_charts import daily_blocks, trend_blocks
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.current import current_workspace

PAPERS = {"A4": QPageSize.PageSizeId.A4, "Letter": QPageSize.PageSizeId.Letter}
SHORT_FORM_PAGES = 3

_TOP_MM = 11.0
_BOTTOM_MM = 19.0
#: The first page's trend shows a recording as short as this whole, in seconds.
_BRIEF_S = 20 * 60


class Document:
    """Needs no display, and may be made and painted on any thread beside a `QApplication`."""

    def __init__(
        self,
        snapshot: Snapshot,
        *,
        paper: str = "A4",
        form: Form = Form.FULL,
        signal: FilteredSignal | None = None,
        clinic: ClinicSettings | None = None,
    ) -> None:
        """By default, `signal` has the standard filters and `clinic` is the user's workspace's."""
        if paper not in PAPERS:
            raise EcgViewerError(f"The paper must be {' or '.join(PAPERS)}, not {paper!r}")
        _start_qt()
        self.size = QPageSize(PAPERS[paper])
        self.size_mm = self.size.size(QPageSize.Unit.Millimeter)
        self._snapshot, self._signal = snapshot, signal or FilteredSignal(snapshot.recording)
        self._height_mm = self.size_mm.height() - _TOP_MM - _BOTTOM_MM
        self._made = f"ecgviewer {__version__}  ·  {datetime.now():%Y-%m-%d %H:%M}"
        self._strips = StripPages(snapshot, self._signal)
        clinic = clinic or ClinicSettings.read(current_workspace().root)
        front = front_page_blocks(snapshot, clinic, self._strips, self._height_mm)
        blocks = self._short(front) if form == Form.SHORT else self._full(front)
        self._pages = paginate(blocks, self._height_mm)

    def __len__(self) -> int:
        return len(self._pages)

    def print_on(self, writer: QPdfWriter, progress: Progress = no_progress) -> None:
        """Paint the pages at their true size."""
        scale = writer.resolution() / MM_PER_INCH / UNITS_PER_MM
        with QPainter(writer) as painter:
            for number in range(len(self)):
                progress(number / len(self))
                if number:
                    writer.newPage()
                self._paint(painter, number, scale)

    def picture(self, number: int, width_px: int) -> QImage:
        """One page, counted from 0."""
        px_per_mm = width_px / self.size_mm.width()
        height_px = round(px_per_mm * self.size_mm.height())
        image = QImage(width_px, height_px, QImage.Format.Format_RGB32)
        image.fill(WHITE)
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint(painter, number, px_per_mm / UNITS_PER_MM)
        return image

    def _full(self, front: list[Block]) -> list[Block]:
        snapshot, summary, strips = self._snapshot, self._snapshot.summary, self._strips
        long = snapshot.recording.duration_s > _BRIEF_S and summary.total_beats > 0
        return [
            *front,
            *self._part(Part.COMPARISON, lambda: comparison_blocks(snapshot)),
            *self._part(Part.FIGURES, lambda: figure_blocks(summary)),
            *self._part(Part.TRENDS, lambda: trend_blocks(snapshot) if long else ()),
            *self._part(Part.DAYS, lambda: (*day_blocks(summary), *daily_blocks(snapshot))),
            *self._part(Part.HOURS, lambda: hourly_blocks(summary)),
            *self._part(
                Part.INTERVALS, lambda: interval_blocks(snapshot.intervals) if long else ()
            ),
            *self._part(Part.MEASUREMENTS, lambda: median_beat_blocks(snapshot, charts=long)),
            *self._part(Part.TEMPLATES, lambda: template_blocks(snapshot, self._signal)),
            *self._part(Part.EPISODES, lambda: episode_blocks(summary)),
            *self._part(Part.STRIPS, lambda: strips.findings(main_only=not long)),
            *self._part(Part.SYMPTOMS, strips.diary),
            *strips.bookmarks(),
            *cut_details_blocks(snapshot),
            *self._part(Part.METHOD, lambda: method_blocks(summary)),
        ]

    def _short(self, front: list[Block]) -> list[Block]:
        """Fill the short form with as much as fits. Only the reviewer's text can lengthen it."""
        summary = self._snapshot.summary
        blocks, details = front, list(cut_details_blocks(self._snapshot))

        def fits(more: list[Block]) -> bool:
            whole = [*blocks, *more, *details, *_left_out(2)]
            return len(paginate(whole, self._height_mm)) <= SHORT_FORM_PAGES

        for more in (
            self._part(Part.COMPARISON, lambda: comparison_blocks(self._snapshot)),
            self._part(Part.FIGURES, lambda: figure_blocks(summary)),
            self._part(Part.DAYS, lambda: day_blocks(summary)),
        ):
            blocks = blocks + more if fits(more) else blocks
        strips = self._strips.by_importance()
        for done, make_strip in enumerate(strips):
            if not fits(more := make_strip()):
                return [*blocks, *_left_out(len(strips) - done), *details]
            blocks = blocks + more
        return [*blocks, *details]

    def _part(self, part: Part, make: Callable[[], Iterable[Block]]) -> list[Block]:
        return [] if part in self._snapshot.notes.layout.hidden else list(make())

    def _paint(self, painter: QPainter, number: int, scale: float) -> None:
        painter.resetTransform()
        painter.scale(scale, scale)
        canvas, left = Canvas(painter), (self.size_mm.width() - WIDTH_MM) / 2
        for y, block in self._pages[number]:
            with canvas.at(left, _TOP_MM + y):
                block.paint(canvas)
        with canvas.at(left, _TOP_MM + self._height_mm + 2):
            self._paint_footer(canvas, f"Page {number + 1} of {len(self)}")

    def _paint_footer(self, canvas: Canvas, page: str) -> None:
        """Name the patient and the recording on every page, in case one comes loose."""
        patient = self._snapshot.notes.patient
        parts = (patient.name, patient.identifier, self._snapshot.recording.path.name)
        whose = "  ·  ".join(SMALL_MUTED.elided(part, 50) for part in parts if part.strip())
        canvas.rule(0)
        canvas.text(0, 0.6, whose, SMALL_MUTED)
        canvas.text(WIDTH_MM, 0.6, page, SMALL_MUTED, "right")
        canvas.text(0, 4.2, DISCLAIMER, TINY)
        canvas.text(WIDTH_MM, 4.2, self._made, TINY, "right")


def _left_out(strips: int) -> list[Block]:
    more = "1 more strip" if strips == 1 else f"{strips:,} more strips"
    return paragraph(f"The full report has {more}.", SMALL_MUTED, space_before_mm=2)


def _start_qt() -> None:
    if QApplication.instance() is None:
        # Qt's native platforms need no display on Windows and macOS, and only they find the fonts.
        native = sys.platform in ("win32", "darwin")
        QApplication(["ecgviewer"] if native else ["ecgviewer", "-platform", "offscreen"])
        # The report itself says when a font is missing; Qt would say so for each one installed.
        QLoggingCategory.setFilterRules("qt.text.font.db.warning=false")
    if not QFontInfo(TINY.font()).family():
        raise EcgViewerError("Qt finds no fonts on this computer, so the report would have no text")
