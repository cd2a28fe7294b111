"""`ecgviewer report`: the stored review as a PDF."""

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
    parser.add_argument("--out", required=True, type=Path, metavar="FILE.pdf", help="the report")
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
        from ecgviewer.report.pdf import check_destination, write_report
    except ImportError as error:
        raise EcgViewerError(f"The report needs Qt, which cannot be loaded: {error}") from error

    # Before a first analysis, which may take minutes.
    check_destination(arguments.out, force=arguments.force)
    with (
        stored_review(arguments, analysed=arguments.version is None) as study,
        progress_line("Writing the report") as progress,
    ):
        version = study.signatures.version if arguments.version is None else arguments.version
        if version is None:
            write_report(
                study.snapshot(),
                arguments.out,
                paper=arguments.paper,
                form=arguments.form,
                force=arguments.force,
                progress=progress,
            )
        else:
            with replacing(arguments.out, force=arguments.force) as scratch:
                scratch.write_bytes(study.signatures.pdf(version, arguments.form))
        study.signatures.output_note(Action.EXPORT, Subject.REPORT, arguments.out, version)()
    print(arguments.out)
    return DONE
