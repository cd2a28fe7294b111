"""Which annotated records an evaluation runs on."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording
from ecgviewer.training.databases import diagnoses
from ecgviewer.training.splits import SPLITS, split_records
from ecgviewer.workspace.open_study import passing_study

#: Records with so many of a split's S beats that S is also reported without them.
DOMINANT_S = [Path(name).name for name in SPLITS["dominant-s"]]
#: The QT Database names its excerpts of these after their records: `sel` and the number.
_QT_SOURCES = ("mitdb", "svdb", "nsrdb")
_MOST_NAMED = 12
_NONE_LABELLED = "None of these records has beat labels in an .atr file"


def add_record_options(
    parser: argparse.ArgumentParser, split: str = "ds2", *, several_models: bool = False
) -> None:
    parser.add_argument(
        "--split",
        nargs="+",
        choices=SPLITS,
        default=[split],
        metavar="SPLIT",
        help=f"one or more of {', '.join(SPLITS)} (default: {split})",
    )
    parser.add_argument(
        "--records", nargs="+", metavar="DB/NAME", help="these records under --data, not a split"
    )
    what = "one of `ecgviewer models`, or a model file"
    if several_models:
        what += "; for several, such as one design's seeds, the mean and range follow"
    parser.add_argument("--model", nargs="+" if several_models else None, metavar="NAME", help=what)


def add_role_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patients", choices=("validation", "test"), default="test", help="default: test"
    )


def chosen_records(arguments: argparse.Namespace) -> list[Path]:
    """Each once. Tables name a record by its stem, so two of one stem are refused."""
    if arguments.records:
        records = list(dict.fromkeys(arguments.data / name for name in arguments.records))
    else:
        splits = (split_records(arguments.data, split) for split in arguments.split)
        records = list(dict.fromkeys(header for split in splits for header in split))
        excerpts = {f"sel{one.stem}" for one in records if one.parent.name in _QT_SOURCES}
        records = _without(records, "cut from another of these", lambda one: one.stem in excerpts)
    (stem, count), *_ = Counter(record.stem for record in records).most_common(1)
    if count > 1:
        raise RecordingError(f"{count} of these records are named {stem}; score them apart")
    return records


def labelled_records(arguments: argparse.Namespace) -> list[Path]:
    """The chosen records, without those of a split that have no beat labels."""
    if not (labelled := ScoredRecords.chosen(arguments).labelled):
        raise RecordingError(_NONE_LABELLED)
    return labelled


@dataclass(frozen=True)
class ScoredRecords:
    labelled: list[Path]
    #: With no beat labels, but called normal as a whole by their database.
    normal: list[Path]

    @classmethod
    def chosen(cls, arguments: argparse.Namespace) -> "ScoredRecords":
        records = chosen_records(arguments)
        # A record that is asked for by name stays, and is refused with the reason when it is read.
        if not arguments.records:
            records = _without(
                records,
                "with no beat labels",
                lambda one: not _has_beat_labels(one) and not _is_normal(one),
            )
        if not records:
            raise RecordingError(_NONE_LABELLED)
        normal = [record for record in records if _is_normal(record)]
        return cls([record for record in records if record not in normal], normal)


def _has_beat_labels(record: Path) -> bool:
    return record.with_suffix(".atr").is_file()


def _is_normal(record: Path) -> bool:
    header = record.with_suffix(".hea")
    try:
        return not _has_beat_labels(header) and diagnoses(header) == "normal"
    except (RecordingError, OSError):
        return False


def _without(records: list[Path], reason: str, unwanted: Callable[[Path], bool]) -> list[Path]:
    if left := [record.stem for record in records if unwanted(record)]:
        named = ", ".join(left) if len(left) <= _MOST_NAMED else f"{len(left)} records"
        print(f"Left out, {reason}: {named}", file=sys.stderr)
    return [record for record in records if not unwanted(record)]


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
