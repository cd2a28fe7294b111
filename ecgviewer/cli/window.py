"""`ecgviewer [RECORD]`: the window."""

import argparse
import os
from pathlib import Path

from ecgviewer import __version__
from ecgviewer.cli.common import DONE, UsageError, add_force_option, add_reading_options, say
from ecgviewer.cli.display_check import has_display, missing_qt_libraries
from ecgviewer.core.errors import EcgViewerError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("record", nargs="?", type=Path, metavar="RECORD", help="a recording to open")
    what.add_argument("--demo", action="store_true", help="open a real sample recording")
    parser.add_argument(
        "--screenshot",
        type=Path,
        metavar="FILE.png",
        help="wait for the analysis, save a picture of the window, and exit",
    )
    add_reading_options(parser)
    add_force_option(parser)
    parser.add_argument("--version", action="version", version=f"ecgviewer {__version__}")


def run(arguments: argparse.Namespace) -> int:
    from ecgviewer.formats.atomic import refuse_existing
    from ecgviewer.formats.readers import open_recording
    from ecgviewer.workspace.workspace import Workspace

    record = Workspace().demo() if arguments.demo else arguments.record
    if arguments.screenshot:
        if arguments.screenshot.suffix.lower() != ".png":
            raise UsageError(f"--screenshot writes a .png file, not {arguments.screenshot.name!r}")
        if not arguments.force:
            refuse_existing(arguments.screenshot)
        if not has_display():
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
    elif not has_display():
        if arguments.demo:
            return _demo_in_words(record)
        if record:  # a mistake in its name is the more useful thing to hear
            open_recording(record, leads=arguments.leads, fs=arguments.fs)
        raise EcgViewerError("There is no display for a window; `ecgviewer analyze` needs none")
    if missing := missing_qt_libraries():
        raise EcgViewerError(missing)

    from ecgviewer.ui import app

    return app.run(record, screenshot=arguments.screenshot, leads=arguments.leads, fs=arguments.fs)


def _demo_in_words(record: Path) -> int:
    from ecgviewer.findings.words.sections import summary_sections
    from ecgviewer.workspace.open_study import passing_study

    say("There is no display for a window, so here is the analysis of the sample recording.")
    print("Five minutes of MIT-BIH record 208, which is one of the model's training records")
    with passing_study(record) as study:
        study.analyze()
        for section in summary_sections(study.snapshot().summary):
            print(f"\n{section.title}")
            for row in section.rows:
                print(f"  {row.label:<28} {row.value}")
    return DONE
