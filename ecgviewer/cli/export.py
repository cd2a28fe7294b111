"""`ecgviewer export`: the stored review as files."""

import argparse
from pathlib import Path

from ecgviewer.cli.common import (
    DONE,
    add_force_option,
    add_reading_options,
    add_waves_option,
    stored_review,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where to write")
    parser.add_argument(
        "--with-signal", action="store_true", help="add a WFDB copy of the leads (.hea and .dat)"
    )
    add_waves_option(parser)
    add_reading_options(parser)
    add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    with stored_review(arguments) as study:
        paths = study.export(
            arguments.out,
            force=arguments.force,
            with_signal=arguments.with_signal,
            waves=arguments.waves,
        )
    print(*paths, sep="\n")
    return DONE
