"""What the commands share: arguments, messages and progress."""

import argparse
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from ecgviewer.core.errors import EcgViewerError, OutputExistsError, SamplingRateNeededError
from ecgviewer.core.progress import Progress, no_progress

if TYPE_CHECKING:
    from ecgviewer.study.study import Study

#: The exit statuses.
DONE = 0
FAILED = 1
WRONG_USAGE = 2


class UsageError(EcgViewerError):
    """The command line itself is wrong."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Without abbreviations, a new flag can never break a script.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--leads", type=_names, metavar="A,B", help="channels to use (default: all ECG leads)"
    )
    parser.add_argument(
        "--fs", type=_rate, metavar="HZ", help="sampling rate of a text file or an array"
    )


def add_waves_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--waves", action="store_true", help="also write NAME.wave: each wave's onset, peak and end"
    )


def add_force_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def say(message: str) -> None:
    """Print a remark on standard error, apart from the command's result."""
    if sys.stderr:  # a windowed program has none
        print(f"ecgviewer: {' '.join(message.splitlines())}", file=sys.stderr)


def complain(error: EcgViewerError, about: Path | None = None) -> None:
    message = str(error).rstrip(".")
    if about and about.stem not in message:
        message = f"{about.name}: {message}"
    if isinstance(error, OutputExistsError):
        message += "; use --force to replace it"
    elif isinstance(error, SamplingRateNeededError) and "--fs" not in message:
        message += "; give it with --fs"
    say(message)


@contextmanager
def progress_line(title: str) -> Iterator[Progress]:
    """A percentage that rewrites its own line on a terminal, and is silent in a pipe."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield no_progress
        return
    try:
        yield lambda share: print(f"\r{title} {share:4.0%}", end="", file=sys.stderr, flush=True)
    finally:
        print("\r" + " " * (len(title) + 5) + "\r", end="", file=sys.stderr, flush=True)


@contextmanager
def stored_review(arguments: argparse.Namespace, *, analysed: bool = True) -> Iterator["Study"]:
    """The review of `arguments.record`, to read. With `analysed`, one with no labels gets them."""
    from ecgviewer.workspace.current import current_workspace
    from ecgviewer.workspace.open_study import open_in

    record = Path(arguments.record)
    with open_in(
        current_workspace(),
        record,
        leads=arguments.leads,
        fs=arguments.fs,
        in_process=True,
        to_read=True,
    ) as study:
        for warning in study.warnings:
            say(warning)
        if analysed and study.damaged:
            study.analyze()
        elif analysed and not (study.model or study.imported):
            with progress_line(f"Analysing {record.name}") as progress:
                study.analyze(progress=progress)
            say(f"{record.name} had not been analysed; its labels are now those of {study.model}")
        yield study


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of names such as II,V5")
    return names


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a sampling rate in Hz")
    return rate
