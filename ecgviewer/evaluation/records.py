"""Which annotated records an evaluation runs on."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording
from ecgviewer.training.splits import SPLITS, split_records
from ecgviewer.workspace.open_study import passing_study

#: Records with so many of a split's S beats that S is also reported without them.
DOMINANT_S = [Path(name).name for name in SPLITS["dominant-s"]]


def add_record_options(parser: argparse.ArgumentParser, split: str = "ds2") -> None:
    parser.add_argument("--split", choices=SPLITS, default=split, help=f"default: {split}")
    parser.add_argument(
        "--records", nargs="+", metavar="DB/NAME", help="these records under --data, not a split"
    )
    parser.add_argument("--model", metavar="NAME", help="one of `ecgviewer models`")


def add_role_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patients", choices=("validation", "test"), default="test", help="default: test"
    )


def chosen_records(arguments: argparse.Namespace) -> list[Path]:
    if arguments.records:
        return [arguments.data / name for name in arguments.records]
    return split_records(arguments.data, arguments.split)


def snapshot_of(record: Path, model: str | None) -> Snapshot:
    """The findings of a fresh analysis."""
    with passing_study(record) as study:
        study.analyze(model)
        return study.snapshot()


@contextmanager
def analysed(
    record: Path, model: str | None, *, one_lead: bool = False
) -> Iterator[SimulatedReviewer]:
    """A simulated reviewer of `record`, freshly analysed in a study that is not stored."""
    leads = open_recording(record).leads[:1] if one_lead else None
    with passing_study(record, leads=leads) as study:
        study.analyze(model)
        yield SimulatedReviewer(study)
