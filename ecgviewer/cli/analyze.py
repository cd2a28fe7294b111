"""`ecgviewer analyze`: a model's own opinion of one recording or many."""

import argparse
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from itertools import count
from pathlib import Path

from ecgviewer.cli.common import (
    DONE,
    FAILED,
    UsageError,
    add_force_option,
    add_reading_options,
    add_waves_option,
    complain,
    progress_line,
    say,
)
from ecgviewer.core.errors import EcgViewerError, ModelError, RecordingError, StorageError
from ecgviewer.core.labels import Group
from ecgviewer.core.product import safe_name
from ecgviewer.findings.words.headline import headline
from ecgviewer.formats.readers import find_recordings, recordings_under
from ecgviewer.worker.process_pool import process_pool
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.open_study import open_in, passing_study

#: So many short recordings are analysed while an earlier one is written, to keep the cores busy.
#: A long one does that alone, and two of those would take twice the memory.
_AHEAD = 2
_SHORT_S = 3 * 3600
#: From so many recordings on, a process for each core is worth its start.
_MANY = 6

Steps = Generator[None, None, None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records", nargs="+", type=Path, metavar="RECORD", help="a recording, or a folder of them"
    )
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--out", type=Path, metavar="DIR", help="where to write")
    where.add_argument(
        "--worklist", action="store_true", help="store a review of each new recording instead"
    )
    parser.add_argument("--model", metavar="NAME", help="one of `ecgviewer models`")
    add_waves_option(parser)
    add_reading_options(parser)
    add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        current_workspace().models.path(arguments.model)
    except ModelError as error:
        raise UsageError(str(error)) from error
    status = DONE
    records: list[Path] = []
    for given in arguments.records:
        found = _recordings_in(given, deep=arguments.worklist) if given.is_dir() else [given]
        if not found:
            complain(RecordingError(f"There is no recording in {given}"))
            status = FAILED
        records += found
    if arguments.worklist:
        done = [_take_step(record, _add_to_worklist(record, arguments)) for record in records]
        return status if all(done) else FAILED
    with process_pool() if len(records) >= _MANY else nullcontext() as pool:
        return status if _analyze_all(records, arguments, pool) else FAILED


def _recordings_in(folder: Path, *, deep: bool) -> list[Path]:
    return recordings_under(folder) if deep else find_recordings(folder)


def _add_to_worklist(record: Path, arguments: argparse.Namespace) -> Steps:
    """One step. A review that has labels is left as it is, so a folder can be done every night."""
    leads, fs, workspace = arguments.leads, arguments.fs, current_workspace()
    with open_in(workspace, record, leads=leads, fs=fs, in_process=True, to_read=True) as study:
        if study.model or study.imported:
            print(f"{record.name}: in the worklist already", flush=True)
            return
        for warning in study.warnings:
            say(f"{record.name}: {warning}")
        with progress_line(record.name) as progress:
            study.analyze(arguments.model, progress)
        print(f"{record.name}: {headline(study.snapshot().summary)}", flush=True)
    if study.sharing.trouble:
        raise StorageError(f"{study.sharing.trouble}, so the review waits on this computer")
    yield


def _analyze_all(records: list[Path], arguments: argparse.Namespace, pool: Executor | None) -> bool:
    """Whether all were analysed. Whatever one file does, the others are still done."""
    names, begun, done = _OutputNames(records), deque[tuple[Path, Steps]](), []
    try:
        for number, record in enumerate(records, 1):
            counter = f"[{number}/{len(records)}] " if len(records) > 1 else ""
            begun.append((record, _analyze(record, arguments, names, counter, pool)))
            done.append(_take_step(*begun[-1]))
            if len(begun) > _AHEAD * (2 if pool else 1):
                done.append(_take_step(*begun.popleft()))
        while begun:
            done.append(_take_step(*begun.popleft()))
    finally:
        for _, steps in begun:
            steps.close()
    return all(done)


def _take_step(record: Path, steps: Steps) -> bool:
    try:
        next(steps, None)
    except Exception as error:
        complain(
            error if isinstance(error, EcgViewerError) else RecordingError(repr(error)), record
        )
        return False
    return True


def _analyze(
    record: Path,
    arguments: argparse.Namespace,
    names: "_OutputNames",
    counter: str,
    pool: Executor | None,
) -> Steps:
    """Two steps: open the recording and begin; then finish, and write the files."""
    with passing_study(record, leads=arguments.leads, fs=arguments.fs) as study:
        name = names.claim(study.recording.path)
        if name is None:
            return
        # Asked for now too, so that an output in the way is refused before the long part.
        study.exporter(arguments.out, force=arguments.force, waves=arguments.waves, name=name)
        task = study.start_analysis(arguments.model)
        if study.recording.duration_s <= _SHORT_S:
            task.begin(pool)
        yield
        for warning in study.warnings:
            say(f"{record.name}: {warning}")
        with progress_line(f"{counter}{record.name}") as progress:
            task.wait(progress)
            written = study.exporter(
                arguments.out, force=arguments.force, waves=arguments.waves, name=name
            )()
        summary = study.snapshot().summary
        for warning in summary.warnings:
            say(f"{record.name}: {warning}")
        print(
            f"{counter}{record.name}: {summary.total_beats:,} beats, {summary.counts[Group.V]:,} V,"
            f" {summary.counts[Group.S]:,} S -> {written[0]}",
            flush=True,
        )


class _OutputNames:
    """Gives each recording its own output name: the second with one stem is NAME_2.

    Stems are compared without case, as some file systems do.
    """

    def __init__(self, records: Iterable[Path]) -> None:
        self._stems = {safe_name(record.stem).lower() for record in records}
        self._claimed: dict[str, Path] = {}

    def claim(self, path: Path) -> str | None:
        """The output name for `path`; None if the recording was given before, as by its .dat."""
        if path.resolve() in self._claimed.values():
            return None
        name = stem = safe_name(path.stem)
        if stem.lower() in self._claimed:
            taken = self._stems | self._claimed.keys()
            name = next(f"{stem}_{n}" for n in count(2) if f"{stem}_{n}".lower() not in taken)
        self._claimed[name.lower()] = path.resolve()
        return name
