"""`ecgviewer evaluate waves`: the exported wave marks against those that cardiologists placed."""

import argparse
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgviewer.core.beats import SAME_BEAT_S
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.evaluation.records import add_role_options
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.databases import Times, wave_marks
from ecgviewer.training.splits import split_records
from ecgviewer.workspace.open_study import passing_study

_P, _QRS, _T = range(3)
_MARKS = {
    "P onset": (_P, ONSET),
    "P end": (_P, END),
    "QRS onset": (_QRS, ONSET),
    "QRS end": (_QRS, END),
    "T end": (_T, END),
}
#: Each row's database, the leads that the program is given, and the reference's file ending.
_ROWS = {
    "ludb, 12 leads": ("ludb", None, "ii"),
    "ludb, lead II": ("ludb", ["ii"], "ii"),
    "qtdb, 2 leads": ("qtdb", None, "q1c"),
}


@dataclass
class Tally:
    errors_ms: dict[str, list[float]] = field(default_factory=lambda: {name: [] for name in _MARKS})
    p_found: int = 0
    p_marked: int = 0
    #: Ours, between the first and the last marked beat.
    p_claimed: int = 0

    def add(self, theirs: tuple[Times, ...], ours: tuple[Times, ...], fs: float) -> None:
        peaks = [[waves[:, PEAK].astype(np.int64) for waves in each] for each in (theirs, ours)]
        pairs = [pair_beats(marked, found, fs) for marked, found in zip(*peaks, strict=True)]
        for name, (wave, column) in _MARKS.items():
            reference, found = pairs[wave]
            apart = abs(theirs[wave][reference, column] - ours[wave][found, column]) / fs
            self.errors_ms[name] += (1000 * apart[apart <= SAME_BEAT_S]).tolist()
        claimed = (peaks[1][_P] > peaks[0][_QRS][0]) & (peaks[1][_P] < peaks[0][_QRS][-1])
        claimed[pairs[_P][1]] = True
        self.p_found += len(pairs[_P][0])
        self.p_marked += len(theirs[_P])
        self.p_claimed += int(claimed.sum())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_role_options(parser)


def run(arguments: argparse.Namespace) -> int:
    rows = []
    for title, (database, leads, ending) in _ROWS.items():
        tally, headers = Tally(), split_records(arguments.data, f"{database}-{arguments.patients}")
        for header in headers:
            with passing_study(header, leads=leads) as study, tempfile.TemporaryDirectory() as out:
                study.analyze()
                fs, exported = study.recording.fs, study.export(Path(out), waves=True)[-1]
                tally.add(
                    wave_marks(header.with_suffix(f".{ending}"), fs), wave_marks(exported, fs), fs
                )
        found = f"{100 * tally.p_found / max(tally.p_marked, 1):.1f}"
        # The QT Database marks only some of a record's beats, so an extra P wave cannot be counted.
        found += f"/{100 * tally.p_found / max(tally.p_claimed, 1):.1f}" * (database == "ludb")
        errors = [f"{np.mean(each):.1f}" if each else "-" for each in tally.errors_ms.values()]
        rows.append([title, len(headers), found, *errors])
    columns = ("", "patients", "P Se/+P", *_MARKS)
    print_table("Mean absolute error in ms, of marks that pair within 150 ms", columns, rows)
    return 0
