"""`ecgviewer train`: builds any shipped model or part."""

import argparse
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from ecgviewer.cli.common import DONE, UsageError, add_force_option
from ecgviewer.core.errors import OutputExistsError, RecordingError
from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.readers import find_recordings, open_recording
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX, read_model, write_model
from ecgviewer.networks.catalogue import ARCHITECTURES
from ecgviewer.training.request import TrainingRequest, add_training_arguments
from ecgviewer.workspace.current import current_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network", choices=ARCHITECTURES, metavar="NETWORK", help=", ".join(ARCHITECTURES)
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="the folder that holds mitdb and the other data"
    )
    parser.add_argument(
        "--unlabelled",
        nargs="+",
        type=Path,
        default=[],
        metavar="RECORD",
        help="your own recordings, or folders of them, to pre-train on without labels",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--name", metavar="NAME", help="its name among your models")
    where.add_argument(
        "--out", type=Path, metavar=f"FILE{MODEL_SUFFIX}", help="write a model file instead"
    )
    parser.add_argument(
        "--checkpoints",
        type=Path,
        metavar="DIR",
        help="holternet, the detector and the reader keep their state here, and resume from it",
    )
    add_training_arguments(parser)
    add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.data and not arguments.unlabelled:
        raise UsageError("Training needs --data, --unlabelled or both")
    if arguments.data and not arguments.data.is_dir():
        raise RecordingError(f"There is no folder {arguments.data}")
    unlabelled = tuple(_recordings(arguments.unlabelled))
    out, started = _destination(arguments), time.monotonic()
    # Opened first, so that a folder that cannot be written is found before the long part.
    with replacing(out) as scratch, _progress_shown():
        request = TrainingRequest(
            arguments.data,
            scratch,
            out.stem,
            arguments.seed,
            arguments.effort,
            unlabelled,
            dict(arguments.option),
            arguments.checkpoints,
        )
        resolve_name(ARCHITECTURES[arguments.network].trainer)(request)
        if out.resolve().is_relative_to(RESOURCES.resolve()):
            card, weights = read_model(scratch)
            write_model(scratch, replace(card, origin="shipped"), weights)
    if not arguments.out:
        current_workspace().refresh()
    print(f"{out.stem}: trained in {(time.monotonic() - started) / 60:.1f} minutes -> {out}")
    return DONE


def _recordings(given: list[Path]) -> Iterator[Path]:
    for path in given:
        found = find_recordings(path) if path.is_dir() else [path]
        if not found:
            raise RecordingError(f"There is no recording in {path}")
        yield from (open_recording(one).path for one in found)


def _destination(arguments: argparse.Namespace) -> Path:
    if out := arguments.out:
        if out.suffix != MODEL_SUFFIX or out.is_dir():
            raise UsageError(f"--out must be a file whose name ends in {MODEL_SUFFIX}, not {out}")
        if out.exists() and not arguments.force:
            raise OutputExistsError(f"{out} exists")
        return out
    parts = [ARCHITECTURES[file.stem] for file in (RESOURCES / "parts").glob(f"*{MODEL_SUFFIX}")]
    if ARCHITECTURES[arguments.network] in parts:
        raise UsageError(f"{arguments.network} is a part of every analysis, so it needs --out")
    models = current_workspace().models
    return models.folder / f"{models.free_name(arguments.name or arguments.network)}{MODEL_SUFFIX}"


@contextmanager
def _progress_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("ecgviewer"), logging.StreamHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
