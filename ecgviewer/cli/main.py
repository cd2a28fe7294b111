"""The `ecgviewer` command."""

import atexit
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from ecgviewer.cli.common import FAILED, WRONG_USAGE, Parser, UsageError, complain
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.worker.process import WORKER_FLAG

COMMANDS = {
    "analyze": "label recordings with a model, leaving stored reviews alone",
    "export": "write a stored review as .atr, CSV and JSON",
    "report": "write a stored review as a PDF report",
    "evaluate": "score models on annotated databases",
    "train": "build a model from WFDB folders",
    "models": "list the models",
    "clinic": "set up a shared clinic, and send signed reports",
}

_INTERRUPTED = 130
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def command() -> NoReturn:
    """`main` as a whole process, which ends without the second that unloading torch takes."""
    status: int | None = None

    @atexit.register  # first, so that it runs after the libraries' own
    def leave() -> None:
        if status is not None and "torch" in sys.modules:
            with suppress(OSError):  # Python then reports the stream that failed
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)

    if sys.argv[1:2] and sys.argv[1] in COMMANDS:
        # As Ctrl+C does, so that temporary files are cleared away.
        for number in signal.Signals:
            if number.name in _STOP_SIGNALS and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
    status = main()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == [WORKER_FLAG] and len(words) == 2 and words[1].isdecimal():
        from ecgviewer.worker import child

        child.main(int(words[1]))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file's name may not fit the console's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(words)
    except EcgViewerError as error:
        complain(error)
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # as in `ecgviewer models | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _run(words: list[str]) -> int:
    if words and words[0] in COMMANDS:
        name = words.pop(0)
        parser = Parser(prog=f"ecgviewer {name}", description=COMMANDS[name])
    else:
        name = "window"
        listed = "".join(f"\n  {command:<10}{purpose}" for command, purpose in COMMANDS.items())
        parser = Parser(
            prog="ecgviewer",
            description="Review a Holter ECG.",
            epilog=f"commands (each has its own --help):{listed}",
        )
    module = import_module(f"ecgviewer.cli.{name}")
    module.add_arguments(parser)
    return module.run(parser.parse_args(words))
