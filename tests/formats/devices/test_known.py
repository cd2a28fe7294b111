import json
from datetime import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.text import rows as text_rows
from tests.support.device_files import (
    ECG,
    ROWS,
    START,
    biopac,
    ganglion,
    labchart,
    labchart_with_empty_cells,
    openbci,
    opensignals,
    shimmer,
    withings,
)
from tests.support.recording_files import whole


def assert_is_the_ecg(recording, lead, start=START, offset_mv=0):
    assert (recording.leads, recording.fs, recording.start_time) == ((lead,), 250, start)
    assert_allclose(whole(recording)[0] - offset_mv, ECG, atol=0.002)


def events(recording):
    return [(event.sample, event.text) for event in recording.events]


@pytest.mark.parametrize(
    ("name", "lead", "fs", "seconds", "start", "notes"),
    [
        ("biopac.txt", "ECG100C", 250, 40, None, 0),
        ("labchart.txt", "ECG", 200, 50, START, 1),
        ("labchart_empty_cells_100.txt", "ECG", 200, 40, None, 0),
        ("labchart_16_bit_100.mat", "ECG", 400, 40, ..., 1),
        ("mat_other_rate_100.mat", "ecg", 360, 60, None, 0),
        ("ganglion_lost_packets_100.txt", "EXG Channel 0", 200, 20, ..., 0),
        ("labchart_two_blocks.txt", "ECG", 200, 325, START, 2),
        ("openbci_bursts.txt", "Channel 1", 250, 11.5, datetime(1900, 1, 1, 9, 30, 0, 480_000), 0),
        ("opensignals.txt", "A3", 100, 90, START, 0),
        ("polar_logger_summer_time.txt", "ecg", 130, 40, datetime(2024, 3, 31, 1, 59, 40), 0),
        ("shimmer_dropouts_often.csv", "Shimmer_0000_ECG_LL-RA_24BIT_CAL", 256, 45, ..., 0),
        ("uecg_packet_stamps.csv", "ECG", 122, 100, ..., 0),
        ("withings.csv", "ECG", 300, 30, START, 0),
    ],
)
def test_reported_files_have_their_beats_at_the_true_times(
    data, name, lead, fs, seconds, start, notes
):
    path = data / "reported" / name
    recording = open_recording(path)
    assert (recording.leads, recording.fs, recording.duration_s) == ((lead,), fs, seconds)
    assert start in (..., recording.start_time)  # Unix times depend on this computer's zone
    assert len(recording.events) == notes
    beats = np.rint(
        np.multiply(json.loads(path.with_suffix(".truth.json").read_text())["beats_s"], fs)
    )
    (signal,) = whole(recording)
    heights_mv = signal[beats[:-1].astype(int)] - np.nanmedian(signal)
    assert 0.7 < np.nanpercentile(heights_mv, 10) < np.nanmax(heights_mv) < 2.5


class TestOpenSignals:
    @pytest.mark.parametrize("device", ["bitalino_rev", "biosignalsplux"])
    def test_the_ecg_sensor_is_converted_to_millivolts(self, opened, device):
        recording = opened(opensignals(device))
        assert_is_the_ecg(recording, "A2", START.replace(microsecond=29_000))
        assert (events(recording), recording.warnings) == ([(500, "I1")], ())

    def test_raw_channels_are_judged_by_their_look(self, opened):
        recording = opened(opensignals(sensors=("RAW", "RAW")))
        assert (recording.leads, len(recording.guesses)) == (("A2",), 2)

    def test_a_skipped_sequence_number_is_a_gap(self, opened):
        recording = opened(opensignals(rows=np.delete(ROWS, range(1003, 1012))))
        assert np.flatnonzero(np.isnan(whole(recording))).tolist() == list(range(1003, 1012))

    def test_two_devices_stand_side_by_side(self, opened):
        assert opened(opensignals(n_devices=2)).leads == ("A2 1", "A2 2")


class TestLabChart:
    @pytest.mark.parametrize("with_time", [True, False])
    @pytest.mark.parametrize("mark", ".,")
    def test_names_units_and_comments(self, opened, with_time, mark):
        recording = opened(labchart(with_time=with_time).replace(".", mark))
        assert_is_the_ecg(recording, "ECG")
        assert (events(recording), recording.warnings) == ([(500, "cough"), (500, "stands")], ())

    def test_a_date_with_two_readings_is_settled_by_its_number(self, opened):
        for serial, day in (
            ("4.5323e+004", datetime(2024, 2, 1)),
            ("45293.4", datetime(2024, 1, 2)),
        ):
            recording = opened(labchart(f"{serial}\t01/02/2024 09:30:00"))
            assert recording.start_time.date() == day.date()

    def test_a_selection_starts_later_than_its_block(self, opened):
        assert opened(labchart(first_s=60)).start_time == START.replace(minute=31)

    @pytest.mark.parametrize("block_chars", [1 << 21, 7000])
    def test_blocks_lie_at_their_times_in_their_units(self, opened, monkeypatch, block_chars):
        monkeypatch.setattr(text_rows, "_BLOCK_CHARS", block_chars)
        recording = opened(labchart() + labchart("45429.3965\t17/05/2024 09:31:00", unit="µV"))
        assert_allclose(recording.read(15_000, 18_000)[0], ECG, atol=1e-6)
        assert (recording.n_samples, events(recording)[-1]) == (18_000, (15_500, "stands"))

    def test_a_block_of_another_rate_is_refused_with_its_line(self, opened):
        with pytest.raises(RecordingError, match=r"line 3013 .* changes the sampling rate"):
            opened(labchart() + labchart().replace("0.004 s", "0.002 s"))


@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("with_time", [True, False])
@pytest.mark.parametrize("lengths", ["3000", "3000 samples", None])
def test_biopac(opened, separator, with_time, lengths):
    recording = opened(biopac(separator, with_time, lengths))
    assert_is_the_ecg(recording, "ECG (.05 - 150 Hz)")
    assert (events(recording), recording.warnings) == ([(500, "Digital input 5")], ())


class TestOpenBci:
    def test_with_titles(self, opened):
        recording = opened(openbci())
        assert_is_the_ecg(recording, "EXG Channel 1", offset_mv=40)
        assert events(recording) == [(500, "Marker Channel 3")]

    def test_without_titles(self, opened):
        start = datetime.combine(UNKNOWN_DATE, START.time())
        assert_is_the_ecg(opened(openbci(titled=False)), "Channel 2", start, offset_mv=40)

    def test_lost_rows_are_found_by_the_sample_index_among_the_bursts(self, opened):
        recording = opened(openbci(rows=np.delete(ROWS, range(1000, 1030))))
        assert np.flatnonzero(np.isnan(whole(recording))).tolist() == list(range(1000, 1030))


@pytest.mark.parametrize("device", ["Shimmer_B64E", "RESP", "ECG"])
def test_shimmer_whatever_the_device_is_called(opened, device):
    recording = opened(shimmer(device))
    assert_is_the_ecg(recording, f"{device}_ECG_LL-RA_24BIT_CAL")
    assert (events(recording), recording.warnings) == ([(500, f"{device}_Event_Marker_CAL 1")], ())


def test_withings_ecgs_follow_one_another_each_with_its_own_clock(opened):
    recording = opened(withings("2025-01-02 08:00:00", "2024-05-17 09:30:00"))
    assert_allclose(recording.read(3500, 6500)[0], ECG, atol=1e-6)
    assert events(recording) == [(3500, "Recorded 2025-01-02 08:00:00")]
    assert recording.clock_s(3500) == (datetime(2025, 1, 2, 8) - START).total_seconds()
    assert "holds 2 recordings" in recording.warnings[0]


SOUND = [
    "".join(text.splitlines(keepends=True)[:90])
    for text in (opensignals(), labchart(), biopac(), openbci(), shimmer(), withings(START))
]


@settings(max_examples=400)
@given(st.data())
def test_a_damaged_heading_opens_or_is_refused_in_one_line(tmp_path_factory, source):
    text = source.draw(st.sampled_from(SOUND))
    for _ in range(source.draw(st.integers(1, 3))):
        at, new = (
            source.draw(st.integers(0, 600)),
            source.draw(st.text('09-.e ,\t\n"#=', max_size=4)),
        )
        text = text[:at] + new + text[at + source.draw(st.sampled_from([0, 1, 5, 40])) :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text, "utf-8")
    try:
        recording = open_recording(path)
    except RecordingError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert not np.isinf(recording.read(0, 100)).any()


@pytest.mark.parametrize("with_time", [True, False])
@pytest.mark.parametrize("n_empty", [1, 200, 3000])
@pytest.mark.parametrize("trimmed", [False, True])
def test_labchart_cells_that_are_empty_shift_no_column(opened, with_time, n_empty, trimmed):
    text = labchart_with_empty_cells(n_empty, with_time)
    assert_is_the_ecg(opened(text.replace("\t\n", "\n") if trimmed else text), "ECG", None)


@pytest.mark.parametrize(
    "indices",
    [
        np.repeat(range(100), 2),
        np.repeat(range(100, 200), 2),
        np.append(0, np.repeat(range(1, 101), 2)),
        np.append(0, np.repeat(range(101, 201), 2)),
    ],
    ids=["0 to 99", "100 to 199", "1 to 100", "101 to 200"],
)
@pytest.mark.parametrize("block_chars", [1 << 21, 7001])
@given(lost=st.sets(st.integers(0, 99), max_size=20), skipped=st.integers(0, 3))
@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_a_ganglions_lost_packets_are_gaps(
    opened, monkeypatch, indices, block_chars, lost, skipped
):
    monkeypatch.setattr(text_rows, "_BLOCK_CHARS", block_chars)
    numbers = np.resize(indices, len(ROWS))
    is_lost = np.isin(numbers % 100, list(lost)) & (ROWS // len(indices) % 4 == 1)
    recording = opened(ganglion(indices, ROWS[~is_lost][skipped:]))
    assert recording.fs == 250
    assert_allclose(whole(recording)[0], np.where(is_lost, np.nan, ECG)[skipped:], atol=1e-6)
