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
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.report_layout import Form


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
    add_reading_options(parser)
    add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        from ecgviewer.report.pdf import check_destination, write_report
    except ImportError as error:
        raise EcgViewerError(f"The report needs Qt, which cannot be loaded: {error}") from error

    # Before a first analysis, which may take minutes.
    check_destination(arguments.out, force=arguments.force)
    with stored_review(arguments) as study, progress_line("Writing the report") as progress:
        write_report(
            study.snapshot(),
            arguments.out,
            paper=arguments.paper,
            form=arguments.form,
            force=arguments.force,
            progress=progress,
        )
    print(arguments.out)
    return DONE
