"""Putting the report together and writing it as a PDF."""

import sys
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QBuffer, QLoggingCategory, QMarginsF
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from ecgviewer import __version__
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.dsp.display import STANDARD, DisplayFilters, FilteredSignal
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.atomic import refuse_existing, replacing
from ecgviewer.report.blocks import Block, Page, paginate
from ecgviewer.report.canvas import SMALL_MUTED, TINY, UNITS_PER_MM, WIDTH_MM, Canvas
from ecgviewer.report.front_page import TITLE, cut_details_blocks, front_page_blocks
from ecgviewer.report.interval_plots import interval_blocks
from ecgviewer.report.median_beats import median_beat_blocks
from ecgviewer.report.strip_pages import StripPages
from ecgviewer.report.tables import episode_blocks, hourly_blocks, method_blocks
from ecgviewer.report.template_grid import template_blocks
from ecgviewer.report.trends import daily_blocks, trend_blocks

PAPERS = {"A4": QPageSize.PageSizeId.A4, "Letter": QPageSize.PageSizeId.Letter}
_TOP_MM, _BOTTOM_MM = 11.0, 19.0


def write_report(
    snapshot: Snapshot,
    path: Path,
    *,
    paper: str = "A4",
    force: bool = False,
    filters: DisplayFilters = STANDARD,
    progress: Progress = no_progress,
) -> None:
    """Write the PDF. Needs no display, and may run on any thread beside a `QApplication`."""
    if paper not in PAPERS:
        raise EcgViewerError(f"The paper must be {' or '.join(PAPERS)}, not {paper!r}")
    check_destination(path, force=force)
    _start_qt()
    size = QPageSize(PAPERS[paper])
    height_mm = size.size(QPageSize.Unit.Millimeter).height() - _TOP_MM - _BOTTOM_MM
    blocks = _contents(snapshot, FilteredSignal(snapshot.recording, filters), height_mm)
    document = _painted(snapshot, paginate(blocks, height_mm), size, progress)
    with replacing(path, force=force) as scratch:
        scratch.write_bytes(document)


def check_destination(path: Path, *, force: bool) -> None:
    """Raise unless `path` may be written. It must end in .pdf, so no recording is replaced."""
    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise EcgViewerError(f"The report needs a file name that ends in .pdf, not {path}")
    if not force:
        refuse_existing(path)


def _start_qt() -> None:
    if QApplication.instance() is None:
        # Qt's native platforms need no display on Windows and macOS, and only they find the fonts.
        native = sys.platform in ("win32", "darwin")
        QApplication(["ecgviewer"] if native else ["ecgviewer", "-platform", "offscreen"])
        # The report itself says when a font is missing; Qt would say so for each one installed.
        QLoggingCategory.setFilterRules("qt.text.font.db.warning=false")


def _contents(snapshot: Snapshot, signal: FilteredSignal, height_mm: float) -> list[Block]:
    strips = StripPages(snapshot, signal)
    return [
        *front_page_blocks(snapshot, strips.most_serious(), height_mm),
        *trend_blocks(snapshot),
        *interval_blocks(snapshot.intervals),
        *daily_blocks(snapshot),
        *median_beat_blocks(snapshot),
        *hourly_blocks(snapshot.summary),
        *template_blocks(snapshot, signal),
        *episode_blocks(snapshot.summary),
        *strips.findings(),
        *strips.diary(),
        *strips.bookmarks(),
        *cut_details_blocks(snapshot),
        *method_blocks(snapshot.summary),
    ]


def _painted(snapshot: Snapshot, pages: list[Page], size: QPageSize, progress: Progress) -> bytes:
    # Qt does not say when a write to a file fails, so it writes to memory.
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setResolution(round(25.4 * UNITS_PER_MM))
    writer.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Portrait, QMarginsF()))
    writer.setTitle(TITLE)
    writer.setCreator(f"ecgviewer {__version__}")

    page_mm = size.size(QPageSize.Unit.Millimeter)
    left, bottom = (page_mm.width() - WIDTH_MM) / 2, page_mm.height() - _BOTTOM_MM
    made = f"ecgviewer {__version__}  ·  {datetime.now():%Y-%m-%d %H:%M}"
    with QPainter(writer) as painter:
        canvas = Canvas(painter)
        for number, page in enumerate(pages):
            progress(number / len(pages))
            if number:
                writer.newPage()
            for y, block in page:
                with canvas.at(left, _TOP_MM + y):
                    block.paint(canvas)
            with canvas.at(left, bottom + 2):
                _paint_footer(canvas, snapshot, made, f"Page {number + 1} of {len(pages)}")
    return bytes(buffer.data().data())


def _paint_footer(canvas: Canvas, snapshot: Snapshot, made: str, page: str) -> None:
    """Name the patient and the recording on every page, in case one comes loose."""
    patient = snapshot.notes.patient
    parts = (patient.name, patient.identifier, snapshot.recording.path.name)
    whose = "  ·  ".join(SMALL_MUTED.elided(part, 50) for part in parts if part.strip())
    canvas.rule(0)
    canvas.text(0, 0.6, whose, SMALL_MUTED)
    canvas.text(WIDTH_MM, 0.6, page, SMALL_MUTED, "right")
    canvas.text(0, 4.2, DISCLAIMER, TINY)
    canvas.text(WIDTH_MM, 4.2, made, TINY, "right")
