"""`ecgviewer evaluate teaching`: what Retrain makes of rhythm answers and of edited beats."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.evaluation.noise_stress import with_noise
from ecgviewer.evaluation.records import add_record_options, analysed, labelled_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.score_tables import print_table
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal

_EDITS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument(
        "--snr",
        type=float,
        metavar="DB",
        help="use each record's first lead under recorded noise, where beats are false and missed",
    )


def run(arguments: argparse.Namespace) -> int:
    rhythms, beats, missed = {}, {}, {}
    for record in labelled_records(arguments):
        with _analysed(record, arguments) as reviewer:
            if (reviewer.reference.symbol == "+").any():
                rhythms[record.stem] = answer_rhythms(reviewer)
            if deleted := delete_false_beats(reviewer):
                beats[record.stem] = deleted
            if inserted := insert_missed_beats(reviewer):
                missed[record.stem] = inserted
    _print(
        f"Seconds in the wrong rhythm, with {_EDITS} answers about rhythm",
        ("before", "after Retrain", "after the answers alone"),
        rhythms,
    )
    _print(
        f"False beats, once up to {_EDITS} have been deleted",
        ("left", "after Retrain", "true beats lost"),
        beats,
    )
    _print(
        f"Missed beats, once up to {_EDITS} have been inserted",
        ("left", "after Retrain", "false beats added"),
        missed,
    )
    return 0


@contextmanager
def _analysed(record: Path, arguments: argparse.Namespace) -> Iterator[SimulatedReviewer]:
    noisy = arguments.snr is not None
    with tempfile.TemporaryDirectory() as folder:
        if noisy:
            clean = open_recording(record)
            reference = Path(shutil.copy(clean.path.with_suffix(".atr"), folder))
            beats = read_annotations(reference, clean.fs).beats()
            signal = with_noise(arguments.data, clean, beats, arguments.snr)
            write_signal(signal, Path(folder), reference.stem, force=True)
            record = reference.with_suffix(".hea")
        with analysed(record, arguments.model, one_lead=noisy) as reviewer:
            yield reviewer


def answer_rhythms(reviewer: SimulatedReviewer) -> tuple[int, int, int]:
    """The seconds in the wrong rhythm: at first, after Retrain, and just before it."""
    study, truth = reviewer.study, reviewer.truth
    before = truth.wrong_rhythm_s(study.snapshot())
    with reviewer.trying():
        for _ in range(_EDITS):
            if stretch := study.next_rhythm_question():
                study.answer_rhythm(*stretch, truth.rhythm_of(*stretch))
        answered = truth.wrong_rhythm_s(study.snapshot())
        if study.new_corrections:
            study.retrain()
        return round(before), round(truth.wrong_rhythm_s(study.snapshot())), round(answered)


def delete_false_beats(reviewer: SimulatedReviewer) -> tuple[int, int, int] | None:
    """The false beats before and after Retrain, and the true ones that it loses.

    The first ones are deleted, as by someone who reads from the start. None if there is none.
    """
    if not len(false := _false_and_missed(reviewer)[0]):
        return None
    with reviewer.trying():
        reviewer.study.delete(false[:_EDITS])
        before = _false_and_missed(reviewer)
        reviewer.study.retrain()
        after = _false_and_missed(reviewer)
        return len(before[0]), len(after[0]), len(after[1]) - len(before[1])


def insert_missed_beats(reviewer: SimulatedReviewer) -> tuple[int, int, int] | None:
    """As `delete_false_beats`: the missed beats before and after, and the false ones added."""
    if not len(missed := _false_and_missed(reviewer)[1]):
        return None
    truth = reviewer.reference.beats()
    with reviewer.trying():
        for sample in missed[:_EDITS]:
            reviewer.study.insert(sample, str(truth.symbol[truth.nearest(sample)]))
        before = _false_and_missed(reviewer)
        reviewer.study.retrain()
        after = _false_and_missed(reviewer)
        return len(before[1]), len(after[1]), len(after[0]) - len(before[0])


def _false_and_missed(reviewer: SimulatedReviewer) -> tuple[np.ndarray, np.ndarray]:
    """Their samples, in order. No beat counts as missed in unreadable time."""
    scored, study = reviewer.score(start_s=0), reviewer.study
    false = study.beats.sample[scored.test_index[scored.reference_index < 0]]
    missed = reviewer.reference.beats().sample[
        np.sort(scored.reference_index[scored.test_index < 0])
    ]
    unreadable = study.snapshot().rhythms.ranges(Rhythm.UNREADABLE)
    return np.sort(false), missed[~unreadable.contains(missed)]


def _print(title: str, columns: tuple[str, ...], results: dict[str, tuple[int, int, int]]) -> None:
    """The ratio is of the second column to the first."""
    total = tuple(sum(each[column] for each in results.values()) for column in range(len(columns)))
    rows = [
        [name, *figures, f"{figures[1] / figures[0]:.2f}" if figures[0] else "-"]
        for name, figures in (*results.items(), ("all", total))
    ]
    print_table(title, ("record", *columns, "ratio"), rows)
