"""`ecgviewer evaluate blocks`: AV block, in real records and where a beat has been wiped out."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.recording import ArrayRecording, Recording
from ecgviewer.evaluation.records import add_record_options, chosen_records
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.training.rhythms.records import rhythm_at, rhythm_ranges
from ecgviewer.workspace.open_study import passing_study

_GAPS_A_RECORD = 20
_BEATS_APART = 20
#: A beat is wiped out only in the middle of so many normal ones in steady rhythm.
_STEADY_BEATS = 7
_STEADY_SHARE = 0.15
_SHORTEST_RR_S = 0.55
#: Before the beat's mark, where its QRS begins.
_QRS_S = 0.07
#: Before the beat's mark, where its P wave has not yet begun.
_P_WAVE_S = 0.32
#: Times the root of the interval in seconds, where its T wave has ended.
_T_END = 0.46


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)


def run(arguments: argparse.Namespace) -> int:
    counts, real = Counter[str](), []
    for header in chosen_records(arguments):
        recording = open_recording(header)
        marks = read_annotations(header.with_suffix(".atr"), recording.fs)
        real += _real_row(header, marks, _analysed(header, arguments.model))
        beats, rr = _places(marks, recording.fs)
        counts["gaps"] += len(beats)
        for name, before_s in (("with", _QRS_S), ("without", _P_WAVE_S)) if len(beats) else ():
            with tempfile.TemporaryDirectory() as folder:
                path = write_signal(
                    wiped(recording, beats, rr, before_s), Path(folder), "wiped", force=True
                )[0]
                episodes = _analysed(path, arguments.model).episodes
            counts[name] += int(episodes.of_kind(*BLOCK_KINDS).ranges.contains(beats).sum())
    shares = [f"{100 * counts[name] / max(counts['gaps'], 1):.1f}" for name in ("with", "without")]
    print_table(
        "Single beats wiped out of steady sinus rhythm: percent reported as AV block",
        ("gaps", "P wave left", "P wave wiped too"),
        [[counts["gaps"], *shares]],
    )
    columns = (
        "record",
        "blocked P marked",
        "found",
        "block s marked",
        "found",
        "episodes",
        "high-grade",
    )
    print_table("Records with block, by the reference or by the program", columns, real)
    return 0


def wiped(
    recording: Recording, beats: NDArray[np.int64], rr: NDArray[np.int64], before_s: float
) -> Recording:
    """Draw a straight line from `before_s` before each of these beats to the end of its T wave."""
    signal, fs = recording.read(0, recording.n_samples), recording.fs
    starts = beats - np.minimum(before_s * fs, 0.42 * rr).astype(int)
    stops = beats + np.minimum(_T_END * np.sqrt(rr * fs), rr - 0.27 * fs).astype(int)
    for start, stop in zip(starts, stops, strict=True):
        signal[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    return ArrayRecording.of(signal, fs)


def _places(marks: Annotations, fs: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Beats to wipe out, and the interval before each."""
    beats, middle = marks.beats(), _STEADY_BEATS // 2
    rr = sliding_window_view(np.diff(beats.sample), _STEADY_BEATS - 1)
    normal = np.isin(beats.symbol, list("NLR")) & np.isin(rhythm_at(marks, beats.sample), ["", "N"])
    steady = (np.ptp(rr, axis=1) < _STEADY_SHARE * rr.min(axis=1)) & (
        rr.min(axis=1) > _SHORTEST_RR_S * fs
    )
    rows = np.flatnonzero(steady & sliding_window_view(normal, _STEADY_BEATS).all(axis=1))
    rows = rows[np.unique(rows // _BEATS_APART, return_index=True)[1]][::2]
    rows = rows[:: 1 + len(rows) // _GAPS_A_RECORD]
    return beats.sample[rows + middle], rr[rows, middle - 1]


def _analysed(header: Path, model: str | None) -> Snapshot:
    with passing_study(header) as study:
        study.analyze(model)
        return study.snapshot()


def _real_row(header: Path, marks: Annotations, snapshot: Snapshot) -> list[list[object]]:
    recording, episodes = snapshot.recording, snapshot.episodes.of_kind(*BLOCK_KINDS)
    marked = Ranges.merged(*rhythm_ranges(marks, recording.n_samples, "BII", "B3"))
    blocked, conduction = marks.sample[marks.symbol == "x"], snapshot.conduction
    if not (len(blocked) or marked or len(episodes)) or conduction is None:
        return []
    reach = round(0.15 * recording.fs)
    ours = conduction.unconducted
    found = np.count_nonzero(
        ours.searchsorted(blocked + reach) > ours.searchsorted(blocked - reach)
    )
    seconds = [round(each.total / recording.fs) for each in (marked, marked & episodes.ranges)]
    high_grade = len(episodes.of_kind(EpisodeKind.AV_BLOCK_3))
    return [[header.stem, len(blocked), found, *seconds, len(episodes), high_grade]]
