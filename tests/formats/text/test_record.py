import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError, SamplingRateNeededError
from ecgviewer.core.recording import ReadOptions, Rules
from ecgviewer.formats.readers import open_recording, open_signals
from ecgviewer.formats.tables import sample_cache
from ecgviewer.formats.text import rows as text_rows
from ecgviewer.formats.text import table_blocks
from tests.support.recording_files import as_text, wave_mv, whole

SIGNAL = wave_mv(1000, 1)[0]
START = datetime(2024, 5, 17, 23, 59, 58)
APPLE = {
    "English": 'Name,A B\nDate of Birth,"Feb 5, 1952"\nRecorded Date,2020-02-05 09:14:40 -0400\n'
    'Software Version,1.51\nDevice,"Watch5,4"\nSample Rate,512.844 hertz\n\n'
    "Lead,Lead I\nUnit,µV\n\n",
    "German": "Name,A B\nAufzeichnungsdatum,2020-02-05 09:14:40 +0100\nSoftwareversion,2\n"
    'Gerät,"Watch6,7"\nMessrate,"512,844 Hertz"\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n',
}


def table(title="time,ecg (mV)", stamp=lambda n: n / 250, scale=1, rows=range(1000)):
    return f"{title}\n" + "".join(f"{stamp(n)},{SIGNAL[n] * scale:.6g}\n" for n in rows)


def moment(n):
    return START + timedelta(seconds=n / 250)


def assert_is_the_signal(recording, fs=250):
    assert recording.fs == fs
    assert_allclose(whole(recording), [SIGNAL], atol=1e-6)


def test_the_polar_h10_sample(data):
    path = data / "formats/csv/polar_h10.csv"
    with path.open() as file:
        expected = [float(row["ecg"]) for row in csv.DictReader(file)]
    recording = open_recording(path)
    assert (recording.leads, round(recording.fs, 2)) == (("ecg",), 130.17)
    assert recording.start_time.timestamp() == pytest.approx(1_714_920_600.006, abs=1e-3)
    assert_allclose(whole(recording), [expected], atol=1e-6)


def test_polar_sensor_logger(opened):
    title = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
    rows = (
        f"{moment(n // 73 * 73).isoformat()};{599 * 10**15 + n * 4 * 10**6};"
        f"{n * 4};{mv * 1000:.0f}\n"
        for n, mv in enumerate(SIGNAL)
    )
    recording = opened(title + "".join(rows))
    assert_is_the_signal(recording)
    assert recording.start_time == START


@pytest.mark.parametrize(("language", "mark"), [("English", "."), ("German", ",")])
def test_apple_watch(opened, language, mark):
    rows = "".join(f"{mv * 1000 + 0.001:.3f}\n" for mv in SIGNAL).replace(".", mark)
    recording = opened(APPLE[language] + rows)
    assert (recording.fs, recording.warnings) == (512.844, ())
    assert recording.start_time == datetime(2020, 2, 5, 9, 14, 40)
    assert_allclose(whole(recording), [SIGNAL], atol=1e-5)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    mark=st.sampled_from(".,"),
    quoted=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    above=st.sampled_from(["", "Export für Müller\n\n", "# v2, 3 leads\n"]),
    below=st.sampled_from(["", "\n\n", "End of export\n"]),
    case=st.sampled_from([str, str.title, str.swapcase]),
)
def test_any_spelling_of_a_table_gives_the_same_signal(
    tmp_path_factory, encoding, separator, mark, quoted, newline, above, below, case
):
    quote = '"' if quoted or mark in separator else ""
    rows = [[case("time"), case("ecg[uV]")]]
    rows += [[f"{n / 250:.3f}", f"{mv * 1000:.1f}"] for n, mv in enumerate(SIGNAL)]
    lines = (separator.join(quote + c.replace(".", mark) + quote for c in row) for row in rows)
    path = tmp_path_factory.mktemp("text") / "ecg.txt"
    path.write_bytes(
        (above + "\n".join(lines) + "\n" + below).replace("\n", newline).encode(encoding)
    )
    assert_is_the_signal(open_recording(path))


@pytest.mark.parametrize(
    ("title", "stamp"),
    [
        ("Time (ms),ECG", lambda n: n * 4),
        ("timestamp,ECG", lambda n: 1_714_920_600_000 + n * 4),
        ("timestamp,ECG", lambda n: 1_714_920_600 + n / 250),
        ("t_us,ECG", lambda n: n * 4000),
        ("", lambda n: n / 250),
        ("time,ECG", lambda n: moment(n).isoformat()),
        ("time,ECG", lambda n: f"{moment(n):%H:%M:%S.%f}"),
        ("time,ECG", lambda n: f"{moment(n):%d %b %Y %H:%M:%S.%f}"),
        ("time,ECG", lambda n: (moment(n) + timedelta(seconds=0.4)).isoformat(timespec="seconds")),
        ("time,ECG", lambda n: n // 50 / 5),
        ("'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'", lambda n: f"'0:{n / 250:06.3f}'"),
        ("Sampling rate: 250\nsample,ECG", lambda n: n),
        ("# fs=0.25 kHz\n# notch 50 Hz\n,ECG", lambda n: n),
    ],
)
def test_the_rate_comes_from_the_time_column_or_the_heading(opened, title, stamp):
    assert_is_the_signal(opened(table(title, stamp)))


def test_stamps_rounded_to_milliseconds_give_the_true_rate(opened):
    assert_is_the_signal(opened(table(stamp=lambda n: round(n / 360, 3))), fs=360)


def test_a_jittery_clock_makes_no_gaps(opened):
    late_s = np.random.default_rng(0).exponential(0.0005, 1000)
    late_s[500:503] = 0.012, 0.008, 0.004
    assert_is_the_signal(opened(table(stamp=lambda n: n / 250 + late_s[n])))


@pytest.mark.parametrize("block_chars", [1 << 21, 5000])
def test_lost_rows_are_a_gap_and_keep_the_clock(opened, monkeypatch, block_chars):
    monkeypatch.setattr(text_rows, "_BLOCK_CHARS", block_chars)
    kept = [n for n in range(1000) if n != 150 and not 400 <= n < 700]
    expected = np.full(1000, np.nan)
    expected[kept] = SIGNAL[kept]
    assert_allclose(whole(opened(table(rows=kept))), [expected], atol=1e-6)


def test_a_clock_that_is_set_back_loses_no_samples(opened):
    recording = opened(table(stamp=lambda n: 9000 + n / 250 - 3600 * (n > 500)))
    assert_is_the_signal(recording)
    assert "set back" in recording.warnings[0]


@pytest.mark.parametrize("missing", ["", "NaN", "n/a", "#DIV/0!", "inf"])
@pytest.mark.parametrize("row", [0, 500])
def test_a_missing_value_is_no_signal(opened, missing, row):
    lines = table().splitlines()
    lines[row + 1] = f"{row / 250},{missing}"
    assert np.flatnonzero(np.isnan(whole(opened("\n".join(lines))))).tolist() == [row]


@pytest.mark.parametrize("mark", ".,")
def test_a_bare_column_needs_a_rate(opened, mark):
    column = "\n".join(f"{mv:.3f}" for mv in SIGNAL).replace(".", mark)
    with pytest.raises(SamplingRateNeededError, match="--fs"):
        opened(column)
    assert_is_the_signal(opened(column, fs=300), fs=300)


def test_two_bare_columns_of_whole_numbers_are_not_one_of_decimals(opened):
    rows = "".join(f"{a:.0f},{b:.0f}\n" for a, b in wave_mv().T * 200 + 1024)
    assert len(opened(rows, fs=360).leads) == 2


def test_the_numbered_titles_that_pandas_writes_are_no_sample(opened):
    assert_is_the_signal(opened(table(",0", stamp=str), fs=250))


@pytest.mark.parametrize(
    ("heading", "given", "fs", "report"),
    [
        ("", 500, 500, "500 Hz, as given, and not 250 Hz by its time stamps"),
        ("fs = 200 Hz\n", None, 200, "200 Hz, as the file states, and not 250 Hz by its time"),
        ("fs = 200 Hz\n", 300, 300, "not 200 Hz as the file states or 250 Hz by its time stamps"),
    ],
)
def test_a_given_rate_wins_then_a_stated_one_and_the_user_is_told(
    opened, heading, given, fs, report
):
    recording = opened(heading + table(), fs=given)
    assert_is_the_signal(recording, fs)
    assert report in recording.warnings[0]


def test_a_frequency_that_is_not_called_the_rate_yields_to_the_time_column(opened):
    assert_is_the_signal(opened("Accelerometer at 52 Hz\n" + table()))


@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-3), ("mV", 1), ("µV", 1e3)])
def test_a_unit_that_is_not_stated_is_judged_and_the_user_told(opened, unit, scale):
    recording = opened(table("time,ecg", scale=scale))
    assert_is_the_signal(recording)
    assert recording.warnings[0].endswith(f"it is {unit}")


@pytest.mark.parametrize("footer", ["Total;1998000;12.5", "```", "2024-05-18T00:0"])
def test_a_footer_is_no_sample(opened, footer):
    rows = "".join(f"{moment(n).isoformat()};{n * 4};{mv}\n" for n, mv in enumerate(SIGNAL))
    assert_is_the_signal(opened(f"clock;time [ms];ecg [mV]\n{rows}{footer}\n"))


@pytest.mark.parametrize(
    ("written", "start"),
    [
        ("5/17/2024 1:30:00 PM", datetime(2024, 5, 17, 13, 30)),
        ("17/05/2024 12:30:00 am", datetime(2024, 5, 17, 0, 30)),
        ("05/05/2024 13:30:00", datetime(2024, 5, 5, 13, 30)),
        ("01.02.2024 13:30:00", datetime(2024, 2, 1, 13, 30)),
        ("01/02/2024 13:30:00", None),
    ],
)
def test_a_date_is_used_only_if_it_has_one_reading(opened, written, start):
    assert opened(f"Recorded {written}\n{table()}").start_time == start


def test_a_stated_unit_is_believed(opened):
    assert_allclose(whole(opened(table("time,ecg [µV]"))), [SIGNAL / 1000], atol=1e-9)


def test_other_sensors_are_not_leads_unless_chosen(opened):
    rows = "".join(f"{n / 250},{n % 7},{mv},70,walking\n" for n, mv in enumerate(SIGNAL))
    text = "time,acc_x,value,hr,activity\n" + rows
    assert_is_the_signal(opened(text))
    assert opened(text, leads=["ACC_X"]).read(0, 3).tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table().replace("\n2.0,", "\n2.0,about "), r"line 502: 'about .*' in column ecg"),
        (table().replace("\n0.0,", "\n0.0,about "), "line 2: 'about"),
        (table(rows=range(999, -1, -1)), "not in the order of its column time"),
        (table(stamp=lambda n: n * 0.8, title="time (s),ecg"), "gives 1.25 Hz"),
        (table(stamp=lambda n: n / 250 + 1e8 * (n > 500)), "days"),
        (table("time,pleth"), "no channel that looks like ECG"),
        ("time,ecg\n", "no columns of ECG samples"),
        ("Dear colleague,\nplease see the patient.\n", "no columns of ECG samples"),
        (",".join(map(str, SIGNAL)), "one row a sample"),
    ],
    ids=range(9),
)
def test_trouble_is_named(opened, text, cause):
    with pytest.raises(RecordingError, match=cause):
        opened(text)


class TestCache:
    @pytest.fixture
    def parses(self, monkeypatch):
        calls = []
        monkeypatch.setattr(sample_cache, "_SMALL_BYTES", 100)
        monkeypatch.setattr(
            table_blocks, "read_lines", lambda *a: calls.append(a) or text_rows.read_lines(*a)
        )
        return calls

    def test_the_text_is_parsed_once_until_it_changes(self, opened, tmp_path, parses):
        path = opened(table(), cache=tmp_path / "cache").path
        assert_is_the_signal(open_recording(path, cache=tmp_path / "cache"))
        assert len(parses) == 1
        assert opened(table(rows=range(900)), cache=tmp_path / "cache").n_samples == 900

    @pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-3], lambda b: b"ohno" + b[4:]])
    def test_a_damaged_entry_is_rebuilt(self, opened, tmp_path, parses, damage):
        path = opened(table(), cache=tmp_path / "cache").path
        (entry,) = (tmp_path / "cache").iterdir()
        entry.write_bytes(damage(entry.read_bytes()))
        assert_is_the_signal(open_recording(path, cache=tmp_path / "cache"))
        assert len(parses) == 2

    def test_a_cache_that_cannot_be_written_is_done_without(self, opened, tmp_path, parses):
        (tmp_path / "cache").write_text("a file in its place")
        assert_is_the_signal(opened(table(), cache=tmp_path / "cache"))


def test_marker_and_comment_columns_give_events(opened):
    notes, marks = [""] * 1000, [0] * 1000
    notes[100:103], marks[500:520], marks[700] = ["dizzy"] * 3, [2] * 20, 7
    rows = as_text(np.arange(1000) / 250, SIGNAL, marks, notes)
    recording = opened("time,ecg,marker,comment\n" + rows)
    events = [(event.sample, event.text) for event in recording.events]
    assert events == [(100, "dizzy"), (500, "marker 2"), (700, "marker 7")]


def test_a_row_of_units_may_hold_any_unit(opened):
    rows = as_text(np.arange(1000) * 4, SIGNAL * 1000, SIGNAL)
    assert_is_the_signal(opened("time,chest,accel\nms,uV,m/(s^2)\n" + rows))


def test_an_unlikely_stated_unit_is_doubted(opened):
    assert "1,800 mV high" in opened(table("time,ecg [V]")).guesses[0]


def test_what_the_user_says_of_unit_and_start_wins_and_leaves_no_guess(opened):
    options = ReadOptions(unit="2.5 µV", start_time=START)
    recording = opened(table("time,ecg", scale=400), leads=["ecg"], options=options)
    assert_is_the_signal(recording)
    assert (recording.start_time, recording.warnings) == (START, ())


def test_a_filters_band_is_not_taken_for_the_rate(opened):
    with pytest.raises(SamplingRateNeededError):
        opened("ECG (0.05 - 150 Hz)\n" + as_text(SIGNAL))


@pytest.mark.parametrize(
    ("heading", "row", "is_told"),
    [
        ("time,ecg (mV)\nabout 0,-0.145\n", "{t},{mv}\n", True),
        ("x0.0,512\n", "{t},{mv}\n", True),
        ("ecg\nabout -145\n", "{mv}\n", True),
        ("time,1\n", "{t},{mv}\n", False),
        ("Sample rate,250\n", "{t},{mv}\n", False),
        ("Logger v1.2.3, lead 1\n", "{mv}\n", False),
        ("Gain: 0.5\n", "{mv}\n", False),
    ],
)
def test_a_spoiled_first_row_is_named(tmp_path, heading, row, is_told):
    rows = (row.format(t=n / 250, mv=f"{mv:.4f}") for n, mv in enumerate(SIGNAL))
    (path := tmp_path / "ecg.csv").write_text(heading + "".join(rows))
    named = [each for each in open_recording(path, fs=250).warnings if "the heading" in each]
    assert [each.split(" of ")[0] for each in named] == [f"Line {heading.count(chr(10))}"] * is_told


def test_an_empty_cell_in_a_single_column_keeps_its_place(tmp_path):
    rows = ['""' if n == 0 or 400 <= n < 500 else f"{mv:.6g}" for n, mv in enumerate(SIGNAL)]
    (path := tmp_path / "ecg.csv").write_text("\n".join(["ecg (mV)", "", *rows, ""]))
    expected = np.where(np.array(rows) == '""', np.nan, SIGNAL)
    assert_allclose(whole(open_recording(path, fs=250)), [expected], atol=1e-6)
    released = open_signals(path, ReadOptions(250, rules=Rules.RELEASE_0_2))
    assert released.signals[0].n_samples == 899
