"""`ecgviewer evaluate clinic`: a simulated clinic reviews patients, trains, and meets new ones."""

import argparse
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from scipy.signal import butter, sosfilt

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.evaluation.records import DOMINANT_S, analysed, labelled_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.ec57 import Counts
from ecgviewer.findings.score_tables import SCORE_COLUMNS, print_table, score_cells
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.training.splits import SPLITS
from ecgviewer.workspace.clinic_model.launcher import start_clinic_training
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace

#: The simulated patch recorder: one lead, through a filter that bends the P and T waves.
_PATCH_BAND_HZ = (3, 25)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reviewed",
        nargs="+",
        choices=SPLITS,
        default=["validation"],
        metavar="SPLIT",
        help="the patients whom the clinic reviews (default: validation)",
    )
    parser.add_argument(
        "--new",
        nargs="+",
        choices=SPLITS,
        default=["ds2", "svdb-test"],
        metavar="SPLIT",
        help="the patients who come later (default: ds2 svdb-test)",
    )
    parser.add_argument(
        "--model",
        type=Path,
        metavar="FILE",
        help="what the clinic starts from (default: holternet)",
    )
    parser.add_argument(
        "--answers", type=int, default=30, metavar="N", help="for each review (default: 30)"
    )
    parser.add_argument(
        "--patch",
        action="store_true",
        help="the clinic has a recorder unlike the databases': the first lead alone, at 3-25 Hz",
    )


def run(arguments: argparse.Namespace) -> int:
    def records(splits: Sequence[str]) -> list[Path]:
        return labelled_records(argparse.Namespace(data=arguments.data, split=splits, records=None))

    with tempfile.TemporaryDirectory(prefix="ecgviewer-") as folder:

        def as_recorded(record: Path) -> Path:
            return through_patch(record, Path(folder)) if arguments.patch else record

        workspace = Workspace(Path(folder, "workspace"))
        if arguments.model:
            workspace.models.set_default(workspace.models.add(arguments.model).name)
        first, reviewed = workspace.models.path(), records(arguments.reviewed)
        for record in reviewed:
            review(workspace, as_recorded(record), arguments.answers)
        result = start_clinic_training(workspace, in_process=True).wait()
        print(result.text)
        if result.model is None:
            return 0
        models = {"first": first, "clinic": workspace.models.path()}
        new = [record for record in records(arguments.new) if record not in reviewed]
        _compare("New patients, before any answer", list(map(as_recorded, new)), models)
        if arguments.patch:
            _compare("What it knew: the same patients as the databases hold them", new, models)
    return 0


def review(workspace: Workspace, record: Path, answers: int) -> None:
    """Store a finished review: some answers, then Retrain."""
    with open_in(workspace, record, in_process=True) as study:
        study.analyze()
        SimulatedReviewer(study).answer_questions(answers)
        if study.new_corrections:
            study.retrain()
        study.finish()


def through_patch(record: Path, folder: Path) -> Path:
    """A copy of an annotated record as the patch recorder would have written it."""
    source = open_recording(record)
    band = butter(1, _PATCH_BAND_HZ, "bandpass", fs=source.fs, output="sos")
    signal = sosfilt(band, source.read(0, source.n_samples)[0])
    header, *_ = write_signal(ArrayRecording.of(signal, source.fs), folder, record.stem, force=True)
    shutil.copyfile(record.with_suffix(".atr"), header.with_suffix(".atr"))
    return header


def _compare(title: str, records: Sequence[Path], models: dict[str, Path]) -> None:
    scores: dict[str, dict[str, Counts]] = {name: {} for name in models}
    for name, model in models.items():
        for record in records:
            with analysed(record, str(model)) as reviewer:
                scores[name][record.stem] = reviewer.score().counts
    rows = [[name, *score_cells(sum(scores[name].values(), Counts()))] for name in models]
    for left in (record.stem for record in records if record.stem in DOMINANT_S):
        for name, by_record in scores.items():
            others = (counts for stem, counts in by_record.items() if stem != left)
            rows.append([f"{name}, without {left}", *score_cells(sum(others, Counts()))])
    print_table(title, ("model", *SCORE_COLUMNS), rows)
    before, after = scores.values()
    changes = [after[stem].errors - before[stem].errors for stem in before]
    fewer, more = sum(change < 0 for change in changes), sum(change > 0 for change in changes)
    print(f"Of {len(records)} patients, {fewer} have fewer errors and {more} have more")
