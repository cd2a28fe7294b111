from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ecgviewer.core.beats import Beats
from ecgviewer.core.clock import format_clock
from ecgviewer.core.recording import ClockChange
from ecgviewer.formats.exports.beats_csv import write_beats_csv
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.text import rows as text_rows
from tests.support.recording_files import as_text, wave_mv, write_wfdb

SIGNAL = wave_mv(2000, 1)[0]
SPRING, AUTUMN = datetime(2024, 3, 31, 1, 59, 50), datetime(2024, 10, 27, 2, 59, 50)


def wall_clock(start, shift_s, form="{:%Y-%m-%dT%H:%M:%S.%f}"):
    seconds = (n / 100 + shift_s * (n >= 1000) for n in range(2000))
    return [form.format(start + timedelta(seconds=s)) for s in seconds]


def assert_follows(recording, shift_s):
    assert (recording.fs, recording.n_samples) == (100, 2000)
    assert recording.clock_changes == (ClockChange(1000, shift_s),)
    shown = format_clock(recording.clock_s(1500), recording.start_time)
    assert shown == ("03:00:05" if shift_s > 0 else "02:00:05")
    (warning,) = recording.warnings
    assert "summer time" in warning


@pytest.mark.parametrize(("start", "shift_s"), [(SPRING, 3600), (AUTUMN, -3600)])
class TestSummerTime:
    @pytest.mark.parametrize("block_chars", [1 << 21, 9000])
    def test_beside_the_devices_own_time(self, opened, monkeypatch, start, shift_s, block_chars):
        monkeypatch.setattr(text_rows, "_BLOCK_CHARS", block_chars)
        rows = as_text(wall_clock(start, shift_s), np.arange(2000) * 10, SIGNAL)
        assert_follows(opened("Phone timestamp,time [ms],ecg [mV]\n" + rows), shift_s)

    @pytest.mark.parametrize("form", ["{:%Y-%m-%d %H:%M:%S.%f}", "{:%H:%M:%S.%f}"])
    def test_in_the_only_time_column(self, opened, start, shift_s, form):
        rows = as_text(wall_clock(start, shift_s, form), SIGNAL)
        assert_follows(opened("time,ecg [mV]\n" + rows), shift_s)

    def test_in_stamps_with_their_zone(self, opened, start, shift_s):
        zones = np.repeat(["+01:00", "+02:00"][:: np.sign(shift_s)], 1000)
        rows = as_text(np.char.add(wall_clock(start, shift_s), zones), SIGNAL)
        assert_follows(opened("time,ecg [mV]\n" + rows), shift_s)

    def test_in_unix_times(self, opened, in_berlin, start, shift_s):
        first = start.replace(hour=0, tzinfo=UTC).timestamp()
        rows = as_text(int(1000 * first) + np.arange(2000) * 10, SIGNAL)
        assert_follows(opened("time,ecg [mV]\n" + rows), shift_s)


def test_an_hour_without_rows_at_another_time_is_a_gap(opened):
    stamps = wall_clock(SPRING - timedelta(minutes=7), 3600)
    recording = opened("time,ecg [mV]\n" + as_text(stamps, SIGNAL))
    assert (recording.n_samples, recording.clock_changes) == (362_000, ())


def test_a_file_that_states_only_its_start_gets_a_word_of_warning(tmp_path, in_berlin):
    header = write_wfdb(tmp_path, wave_mv(), record_line="rec 2 250 1000 01:59:58 31/03/2024")
    (warning,) = open_recording(header).warnings
    assert "summer time begins at 02:00:00" in warning
    assert "1 h behind the clock" in warning


def test_the_exported_clock_follows_the_change(opened, tmp_path):
    recording = opened("time,ecg [mV]\n" + as_text(wall_clock(SPRING, 3600), SIGNAL))
    write_beats_csv(tmp_path / "b.csv", recording, Beats.of([900, 1100], list("NN")), np.ones(2))
    clocks = [line.split(",")[2] for line in (tmp_path / "b.csv").read_text().splitlines()[1:]]
    assert clocks == ["2024-03-31T01:59:59.000", "2024-03-31T03:00:01.000"]
