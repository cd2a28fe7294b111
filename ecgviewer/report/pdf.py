"""Writing the report as a PDF/A-1b file."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPageLayout, QPdfWriter

from ecgviewer import __version__
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.core.report_layout import Form
from ecgviewer.dsp.display import STANDARD, DisplayFilters, FilteredSignal
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.atomic import refuse_existing, replacing
from ecgviewer.report.canvas import UNITS_PER_MM
from ecgviewer.report.document import Document
from ecgviewer.report.masthead import TITLE
from ecgviewer.workspace.clinic_settings import ClinicSettings

_TRAPPED = b'pdf:Trapped="False"'


def write_report(
    snapshot: Snapshot,
    path: Path,
    *,
    paper: str = "A4",
    form: Form = Form.FULL,
    force: bool = False,
    filters: DisplayFilters = STANDARD,
    progress: Progress = no_progress,
) -> None:
    """Write the PDF. Needs no display, and may run on any thread beside a `QApplication`."""
    check_destination(path, force=force)
    signal = FilteredSignal(snapshot.recording, filters)
    pdf = pdf_of(Document(snapshot, paper=paper, form=form, signal=signal), progress)
    with replacing(path, force=force) as scratch:
        scratch.write_bytes(pdf)


def pdfs_of(
    snapshot: Snapshot, clinic: ClinicSettings, paper: str = "A4", progress: Progress = no_progress
) -> dict[Form, bytes]:
    """The report in each form, as a signature keeps it."""
    documents = {form: Document(snapshot, paper=paper, form=form, clinic=clinic) for form in Form}
    return {form: pdf_of(document, progress) for form, document in documents.items()}


def pdf_of(document: Document, progress: Progress = no_progress) -> bytes:
    # Qt does not say when a write to a file fails, so it writes to memory.
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPdfVersion(QPdfWriter.PdfVersion.PdfVersion_A1b)
    writer.setResolution(round(25.4 * UNITS_PER_MM))
    writer.setPageLayout(QPageLayout(document.size, QPageLayout.Orientation.Portrait, QMarginsF()))
    writer.setTitle(TITLE)
    writer.setCreator(f"ecgviewer {__version__}")
    document.print_on(writer, progress)
    # PDF/A-1 does not know this property of Qt's. Spaces in its place keep the file's offsets true.
    return bytes(buffer.data().data()).replace(_TRAPPED, b" " * len(_TRAPPED), 1)


def check_destination(path: Path, *, force: bool) -> None:
    """Raise unless `path` may be written. It must end in .pdf, so no recording is replaced."""
    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise EcgViewerError(f"The report needs a file name that ends in .pdf, not {path}")
    if not force:
        refuse_existing(path)
