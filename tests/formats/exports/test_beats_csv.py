import csv
from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pytest

from ecgviewer.core.beats import Beats
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import SpanKind
from ecgviewer.formats.exports.beats_csv import COLUMNS, write_beats_csv
from tests.support.rhythms import FS, rhythm, span


def written(path, snapshot):
    rr_s = snapshot.intervals.rr_s_of_all_beats
    write_beats_csv(path, snapshot.recording, snapshot.beats, rr_s)
    with path.open(newline="") as file:
        return list(csv.reader(file))


def test_each_beat_is_a_row_and_no_interval_spans_lost_signal(tmp_path):
    snapshot = rhythm("NAN", spans=(span(SpanKind.UNREADABLE, 2, 2.2),))
    snapshot.recording.start_time = datetime(2024, 12, 31, 23, 59, 58)
    assert written(tmp_path / "a.csv", snapshot) == [
        list(COLUMNS),
        ["200", "1.000", "2024-12-31T23:59:59.000", "N", "N", "1.000", "", "imported"],
        ["300", "1.500", "2024-12-31T23:59:59.500", "A", "S", "1.000", "500.0", "imported"],
        ["500", "2.500", "2025-01-01T00:00:00.500", "N", "N", "1.000", "", "imported"],
    ]


def test_no_date_is_made_up_for_a_recording_that_states_only_a_time(tmp_path):
    snapshot = rhythm("N")
    snapshot.recording.start_time = datetime.combine(UNKNOWN_DATE, time(8, 30))
    assert written(tmp_path / "a.csv", snapshot)[1][2] == "08:30:01.000"


@pytest.mark.parametrize("count", [0, 2500])
def test_no_cell_can_be_a_formula(tmp_path, count):
    snapshot = rhythm("N/?" * count)
    snapshot.recording.leads = ("=1+1",)
    rows = written(tmp_path / "=a.csv", snapshot)
    assert len(rows) == 1 + 3 * count
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


@pytest.mark.parametrize("seed", range(3))
def test_numbers_of_any_size_are_written_as_python_formats_them(tmp_path, seed):
    rng, snapshot = np.random.default_rng(seed), rhythm("N")
    sample = np.unique(np.append(0, 10 ** rng.uniform(0, 10, 5000)).astype(np.int64))
    beats = replace(Beats.of(sample, ["N"] * len(sample)), confidence=rng.random(len(sample), "f"))
    rr_s = np.where(rng.random(len(sample)) < 0.1, np.nan, 10 ** rng.uniform(-5, 4, len(sample)))
    write_beats_csv(tmp_path / "a.csv", snapshot.recording, beats, rr_s)
    rows = [line.split(",") for line in (tmp_path / "a.csv").read_text().splitlines()[1:]]
    assert [(row[0], row[1], row[5], row[6]) for row in rows] == [
        (str(at), f"{at / FS:.3f}", f"{sure:.3f}", f"{1000 * rr:.1f}".replace("nan", ""))
        for at, sure, rr in zip(sample, beats.confidence, rr_s, strict=True)
    ]


def test_times_halfway_between_two_milliseconds_are_rounded_as_python_does(tmp_path):
    recording, sample = ArrayRecording.of(np.zeros(9), 400), np.arange(500)
    write_beats_csv(tmp_path / "a.csv", recording, Beats.of(sample, ["N"] * 500), np.ones(500))
    times = [line.split(",")[1] for line in (tmp_path / "a.csv").read_text().splitlines()[1:]]
    assert times == [f"{at / 400:.3f}" for at in range(500)]
