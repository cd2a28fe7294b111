"""A report as pages to look at and to print, whether it is being written or was signed."""

import threading
from collections.abc import Sequence
from typing import Protocol

from PySide6.QtCore import QRectF, QSizeF
from PySide6.QtGui import QImage, QPagedPaintDevice, QPainter

from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.core.progress import Progress

MM_PER_INCH = 25.4
#: A printer gets pictures of this resolution. The thinnest line of a strip is then over one dot.
_PRINTED_DPI = 400
#: PDFium may be in only one thread at a time.
_pdfium = threading.Lock()


class Pages(Protocol):
    size_mm: QSizeF

    def __len__(self) -> int: ...

    def picture(self, number: int, width_px: int) -> QImage:
        """One page, counted from 0."""


class SignedPages:
    """The pages of a stored PDF, so that no later release or letterhead changes a reprint."""

    def __init__(self, pdf: bytes) -> None:
        import pypdfium2  # only a signed report needs it

        self._open = lambda: pypdfium2.PdfDocument(pdf)
        try:
            with _pdfium, self._open() as document:
                self._count = len(document)
                self.size_mm = QSizeF(*document.get_page_size(0)) * MM_PER_INCH / 72
        except pypdfium2.PdfiumError as error:
            raise StorageError(f"The signed report cannot be read: {error}") from error

    def __len__(self) -> int:
        return self._count

    def picture(self, number: int, width_px: int) -> QImage:
        with _pdfium, self._open() as document:
            page = document[number]
            bitmap = page.render(width_px / page.get_width(), rev_byteorder=True)
            size = (bitmap.width, bitmap.height, bitmap.stride)
            picture = QImage(bytes(bitmap.buffer), *size, QImage.Format.Format_RGB888).copy()
            bitmap.close()
            return picture


def print_pages(
    pages: Pages, printer: QPagedPaintDevice, numbers: Sequence[int], progress: Progress
) -> None:
    """Print them at their true size. The printer's origin must be the corner of its paper."""
    painter, size = QPainter(), pages.size_mm * printer.logicalDpiX() / MM_PER_INCH
    if not painter.begin(printer):
        raise EcgViewerError("The printer did not take the report")
    area = QRectF((printer.width() - size.width()) / 2, 0, size.width(), size.height())
    width_px = round(pages.size_mm.width() * _PRINTED_DPI / MM_PER_INCH)
    with painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for done, number in enumerate(numbers):
            progress(done / len(numbers))
            if done:
                printer.newPage()
            painter.drawImage(area, pages.picture(number, width_px))
