"""`ecgviewer evaluate compare`: scores existing annotation files, as WFDB's `bxb` and `rxr` do."""

import argparse
import json
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.evaluation.figures.patients import run_figures
from ecgviewer.evaluation.figures.run_scores import compare_runs
from ecgviewer.evaluation.figures.spread import print_over_patients
from ecgviewer.evaluation.records import DOMINANT_S
from ecgviewer.findings.ec57 import compare
from ecgviewer.findings.score_tables import print_scores
from ecgviewer.formats.readers import companion_annotations, open_recording, read_annotations


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="test annotations, each named like its record in --data or a folder below it",
    )
    parser.add_argument("--json", action="store_true", help="print [hits, total] for each figure")


def run(arguments: argparse.Namespace) -> int:
    by_record, runs = {}, {}
    for file in arguments.files:
        recording = open_recording(_record_of(file, arguments.data))
        reference = companion_annotations(recording)
        if reference is None:
            raise RecordingError(f"{recording.path} has no reference labels beside it")
        truth, test = (read_annotations(path, recording.fs) for path in (reference, file))
        by_record[file.stem] = compare(truth, test, recording.fs)
        runs[file.stem] = compare_runs(truth, test, recording.fs)
    if arguments.json:
        print(json.dumps({name: counts.figures() for name, counts in by_record.items()}))
    else:
        print_scores("EC57, from 5:00 on", by_record, DOMINANT_S)
        print_over_patients("Run by run, as rxr counts", run_figures(runs))
    return 0


def _record_of(file: Path, data: Path) -> Path:
    name = f"{file.stem}.hea"
    folders = [data, *sorted(data.glob("*/"))]
    found = [folder / name for folder in folders if (folder / name).is_file()]
    for suffix in (".atr", ".dat"):  # other databases use the same names
        found = [header for header in found if header.with_suffix(suffix).is_file()] or found
    if len(found) != 1:
        raise RecordingError(f"{data} holds {len(found)} records named {file.stem}, not one")
    return found[0]
