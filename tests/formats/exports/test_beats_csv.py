import csv
from datetime import datetime, time

import pytest

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.spans import SpanKind
from ecgviewer.formats.exports.beats_csv import COLUMNS, write_beats_csv
from tests.support.rhythms import rhythm, span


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
