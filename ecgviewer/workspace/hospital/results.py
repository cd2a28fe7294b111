"""A review's report as a `Result`."""

from contextlib import closing
from pathlib import Path

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.notes import Notes
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Signature
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.atomic import refuse_existing
from ecgviewer.formats.results.oru import oru_message
from ecgviewer.formats.results.result import Figure, Result
from ecgviewer.study.storage.store import STORE_FILE, Store
from ecgviewer.study.storage.trail import Trail

#: The fields of `MainFigures`, whose names are the codes in HL7, each with its words and UCUM unit.
_FIGURES = {
    "analysed_s": ("Time analysed", "s"),
    "beats": ("Beats", ""),
    "min_bpm": ("Lowest heart rate", "/min"),
    "mean_bpm": ("Mean heart rate", "/min"),
    "max_bpm": ("Highest heart rate", "/min"),
    "v_percent": ("Ventricular beats", "%"),
    "s_percent": ("Supraventricular beats", "%"),
    "paced_percent": ("Paced beats", "%"),
    "af_percent": ("Time in AF or flutter", "%"),
    "vt_runs": ("Runs of VT", ""),
    "pauses": ("Pauses", ""),
    "longest_pause_s": ("Longest pause", "s"),
}


def check_destination(path: Path, *, force: bool) -> None:
    """Raise unless a report may be written there. Its ending keeps it off a recording."""
    if path.suffix.lower() not in (".pdf", ".dcm", ".hl7") or path.is_dir():
        raise EcgViewerError(
            f"The report needs a file name that ends in .pdf, .dcm or .hl7, not {path}"
        )
    if not force:
        refuse_existing(path)
    if path.suffix.lower() == ".dcm" and path.exists():
        from ecgviewer.formats.results.encapsulated_pdf import is_report

        if not is_report(path):
            raise EcgViewerError(
                f"{path} is no report and may be a recording, so it is not replaced"
            )


def file_of(result: Result, suffix: str) -> bytes:
    """Encode a result in the format that a file's ending names."""
    if suffix.lower() == ".dcm":
        from ecgviewer.formats.results.encapsulated_pdf import dicom_file  # pydicom loads slowly

        return dicom_file(result)
    return oru_message(result) if suffix.lower() == ".hl7" else result.pdf


def draft_result(folder: Path, snapshot: Snapshot, pdf: bytes) -> Result:
    return _result(folder.name, pdf, snapshot.notes, MainFigures.of(snapshot.summary))


def signed_result(folder: Path, version: int, form: Form = Form.FULL) -> Result:
    """Make a result from the stored review alone, so its recording need not be at hand."""
    with closing(Store(folder / STORE_FILE)) as store, store.transaction():
        trail = Trail(store)
        versions = trail.versions()

        def result(number: int, replaces: Result | None) -> Result:
            pdf, signed = trail.pdf(number, form), versions[number - 1]
            return _result(
                folder.name, pdf, signed.notes, signed.figures, signed.signature, replaces
            )

        former = result(version - 1, None) if 1 < version <= len(versions) else None
        return result(version, former)


def _result(
    review_id: str,
    pdf: bytes,
    notes: Notes,
    figures: MainFigures,
    signature: Signature | None = None,
    replaces: Result | None = None,
) -> Result:
    """A figure that could not be judged is left out, and never sent as 0."""
    known = tuple(
        Figure(code, name, value, unit)
        for code, (name, unit) in _FIGURES.items()
        if (value := getattr(figures, code)) is not None
    )
    start = figures.start_time
    return Result(
        review_id,
        pdf,
        notes.patient,
        notes.order,
        start,
        notes.conclusion,
        known,
        signature,
        replaces,
    )
