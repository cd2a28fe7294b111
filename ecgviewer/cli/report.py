"""`ecgviewer report`: the stored review as a PDF, by itself or in DICOM or HL7."""

import argparse
from pathlib import Path

from ecgviewer.cli.common import (
    DONE,
    add_force_option,
    add_reading_options,
    progress_line,
    stored_review,
)
from ecgviewer.core.audit import Action, Subject
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.report_layout import Form
from ecgviewer.formats.atomic import replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="FILE.pdf",
        help="the report; FILE.dcm is DICOM, and FILE.hl7 is HL7",
    )
    parser.add_argument(
        "--paper", type=str.capitalize, choices=("A4", "Letter"), default="A4", help="default: A4"
    )
    parser.add_argument(
        "--form",
        type=Form,
        choices=tuple(Form),
        default=Form.FULL,
        help="short has at most three pages; default: full",
    )
    parser.add_argument(
        "--version",
        type=int,
        metavar="N",
        help="the report of the Nth signature (default: the review as it stands)",
    )
    add_reading_options(parser)
    add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        from ecgviewer.report.document import Document
        from ecgviewer.report.pdf import pdf_of
    except ImportError as error:
        raise EcgViewerError(f"The report needs Qt, which cannot be loaded: {error}") from error
    from ecgviewer.workspace.hospital.results import (
        check_destination,
        draft_result,
        file_of,
        signed_result,
    )

    out, form = arguments.out, arguments.form
    check_destination(out, force=arguments.force)  # before a first analysis, which may take minutes
    with (
        stored_review(arguments, analysed=arguments.version is None) as study,
        progress_line("Writing the report") as progress,
    ):
        version = study.signatures.version if arguments.version is None else arguments.version
        if version is None:
            snapshot = study.snapshot()
            pdf = pdf_of(Document(snapshot, paper=arguments.paper, form=form), progress)
            result = draft_result(study.folder, snapshot, pdf)
        else:
            result = signed_result(study.folder, version, form)
        with replacing(out, force=arguments.force) as scratch:
            scratch.write_bytes(file_of(result, out.suffix))
        study.signatures.output_note(Action.EXPORT, Subject.REPORT, out, version)()
    print(out)
    return DONE
