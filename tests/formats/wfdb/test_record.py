import codecs
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import open_recording
from tests.support.recording_files import cut, wave_mv, whole, write_wfdb

SAMPLES = ["041s", "a103l", "a103l-no-len", "mixedsignals", "s0010_re", "test01_00s_skew"]
BYTES_A_SAMPLE = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 1.5, 310: 4 / 3, 311: 4 / 3}


def assert_reads_as_wfdb_does(header):
    recording = open_recording(header)
    reference = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
    names = [channel.name for channel in recording.channels]
    expected = np.array([reference.e_p_signal[names.index(lead)] for lead in recording.leads])
    assert_allclose(whole(recording), expected, rtol=1e-6, atol=1e-6)
    for start in np.random.default_rng(0).integers(0, recording.n_samples - 50, 20):
        piece = recording.read(start, start + 49)
        assert_allclose(piece, expected[:, start : start + 49], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", [*(f"formats/wfdb/{name}" for name in SAMPLES), "mitdb/100"])
def test_real_records_read_as_wfdb_reads_them(data, name):
    assert_reads_as_wfdb_does(data / f"{name}.hea")


@pytest.mark.parametrize("number", BYTES_A_SAMPLE)
@pytest.mark.parametrize("n_leads", [1, 2, 5])
def test_random_bytes_in_every_format_read_as_wfdb_reads_them(tmp_path, number, n_leads):
    n_samples = 70_002  # more than one piece, and than one checkpoint of format 8
    content = np.random.default_rng(number).bytes(
        round(n_samples * n_leads * BYTES_A_SAMPLE[number])
    )
    if number == 311:  # its two highest bits are unused, and wfdb counts on their being 0
        content = (np.frombuffer(content, "<u4") >> 2).tobytes()
    (tmp_path / "r.dat").write_bytes(content)
    lines = [f"r.dat {number} 100(7)/mV 12 0 {n} 0 0 V{n + 1}\n" for n in range(n_leads)]
    (tmp_path / "r.hea").write_text(f"r {n_leads} 250 {n_samples}\n" + "".join(lines))
    assert_reads_as_wfdb_does(tmp_path / "r.hea")


def write_with_wfdb(folder, number, digital):
    count = digital.shape[1]
    wfdb.wrsamp(
        "r", 250, ["mV"] * count, ["I", "II"][:count], d_signal=digital, fmt=[number] * count,
        adc_gain=[100] * count, baseline=[3] * count, write_dir=str(folder),
    )  # fmt: skip
    return folder / "r.hea"


@pytest.mark.parametrize(("number", "bits"), [("508", 8), ("516", 16), ("524", 24), ("212", 12)])
def test_flac_and_a_half_filled_last_group_with_invalid_samples(tmp_path, number, bits):
    digital = np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (9001, 1))
    digital[100:110] = -(2 ** (bits - 1))
    header = write_with_wfdb(tmp_path, number, digital)
    assert_reads_as_wfdb_does(header)
    assert np.isnan(open_recording(header).read(100, 110)).all()


def test_a_cut_flac_file_opens_as_far_as_it_goes(tmp_path):
    digital = np.random.default_rng(0).integers(-999, 999, (40_000, 2))
    header = write_with_wfdb(tmp_path, "516", digital)
    cut(tmp_path / "r.dat", 50_000)
    recording = open_recording(header)
    assert 15_000 < recording.n_samples < 30_000
    assert "shorter than its header" in recording.warnings[0]
    assert_allclose(whole(recording), (digital[: recording.n_samples].T - 3) / 100, atol=1e-5)


def test_segments_with_a_layout_a_gap_and_a_lead_that_is_absent(tmp_path):
    signal = wave_mv(500)
    write_wfdb(tmp_path, signal, "a")
    second = write_wfdb(tmp_path, signal[:1], "b")
    second.write_text(second.read_text().replace("V1", "V2").replace("200/mV", "0.2/uV"))
    (tmp_path / "layout.hea").write_text(
        "layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 V1\n~ 0 1/mV 16 0 0 0 0 V2\n"
    )
    (tmp_path / "m.hea").write_text("m/4 2 250 1100\nlayout 0\na 500\n~ 100\nb 500\n")
    expected = np.full((2, 1100), np.nan)
    expected[:, :500], expected[1, 600:] = signal, signal[0]
    assert_allclose(whole(open_recording(tmp_path / "m.hea")), expected, atol=1e-6)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: f"# Müller, 37 °C\n\n{text}# année\n".encode("latin-1"),
        lambda text: f"{text}# 37 °C\n".encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.replace("250 1000", "250").encode(),
        lambda text: text.replace("250 1000", "250 0").encode(),
        lambda text: text.replace("rec 2", "other 2").encode(),
        lambda text: text.replace("rec 2", "mitdb/100 2").encode(),
        lambda text: text.replace("rec", "some/folder/rec").encode(),
        lambda text: text.replace("rec", "C:\\data\\rec").encode(),
        lambda text: text.replace("rec", "before_renaming").encode(),
        lambda text: text.replace("200/mV", "0.2/µV").encode("latin-1"),
        lambda text: text.replace("200/mV", "0,2/uV").encode(),
        lambda text: text.replace("200/mV", "2e5/V").encode(),
        lambda text: text.replace("200/mV", "0").encode(),
    ],
)
def test_untidy_headers_give_the_same_signal(tmp_path, rewrite):
    header = write_wfdb(tmp_path, wave_mv())
    header.write_bytes(rewrite(header.read_text()))
    recording = open_recording(header)
    assert (recording.leads, recording.fs, recording.warnings) == (("V1", "V2"), 250, ())
    assert_allclose(whole(recording), wave_mv(), atol=1e-6)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("8:26:04 26/10/1994", datetime(1994, 10, 26, 8, 26, 4)),
        ("08:26:04.25 05-May-2020", datetime(2020, 5, 5, 8, 26, 4, 250_000)),
        ("08:26:04 2020-05-06", datetime(2020, 5, 6, 8, 26, 4)),
        ("08:26:04 2020", None),
        ("2020", None),
        ("25:61:00 31/02/2020", None),
        ("0:0:0", None),
        ("31:51.982 26/10/1994", datetime(1994, 10, 26, 0, 31, 51, 982_000)),
        ("31:51.982", datetime(1900, 1, 1, 0, 31, 51, 982_000)),
        ("13:05:00 0/0/0", datetime(1900, 1, 1, 13, 5)),
        ("0:0:0 0/0/0", None),
    ],
)
def test_start_times(tmp_path, stated, expected):
    header = write_wfdb(tmp_path, wave_mv(), record_line=f"rec 2 250 1000 {stated}")
    assert open_recording(header).start_time == expected


def test_whole_numbers_written_as_decimals(tmp_path):
    header = write_wfdb(tmp_path, wave_mv(n_leads=1))
    header.write_text("rec 1 250.0 900.0\nrec.dat 16 200.0(200.0)/mV 16 0.0 -1.0 0 0 II\n")
    recording = open_recording(header)
    assert recording.leads == ("II",)
    np.testing.assert_allclose(whole(recording), wave_mv(900, 1) - 1, atol=1e-6)


def test_a_time_without_a_date_is_kept(tmp_path):
    header = write_wfdb(tmp_path, wave_mv(), record_line="rec 2 250 1000 10:30:00")
    assert open_recording(header).start_time.time() == time(10, 30)


@pytest.mark.parametrize("given_as", ["{}.HEA", "{}.DAT", "{}", "{}.hea"])
@pytest.mark.parametrize("name", ["rec", "Иванов 2 v1.5"])
def test_any_name_opens_by_header_signal_file_or_bare_name(tmp_path, name, given_as):
    folder = tmp_path / "患者 a.b"
    write_wfdb(folder, wave_mv(), name)
    for path in list(folder.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    recording = open_recording(folder / given_as.format(name))
    assert recording.path.samefile(folder / f"{name}.HEA")
    assert_allclose(whole(recording), wave_mv(), atol=1e-6)


def test_a_signal_file_of_another_name_leads_to_its_header(data):
    assert open_recording(data / "formats/wfdb/mixedsignals_e.dat").path.name == "mixedsignals.hea"
    assert open_recording(data / "formats/wfdb/a103l.mat").path.name == "a103l.hea"


def test_a_short_signal_file_opens_and_says_how_much_is_missing(tmp_path):
    header = write_wfdb(tmp_path, wave_mv(2500))
    cut(tmp_path / "rec.dat", 4 * 750 - 1)
    recording = open_recording(header)
    assert recording.n_samples == 1750
    assert "3 s of 10 s are missing" in recording.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rec 2 ", "rec 99999999 ", "99,999,999 channels"),
        ("rec 2 ", "rec 3 ", "describes 2"),
        ("rec 2 ", "rec 0 ", "no signals"),
        (" 250 ", " 1e12 ", "1e\\+12 Hz"),
        (" 250 ", " 0 ", "0 Hz"),
        (" 250 ", " nan ", "'nan'"),
        (" 1000", " 99999999999999", "days"),
        (" 1000", " -5", "'-5'"),
        (".dat 16 ", ".dat 16x999999999 ", "Hz"),
        (".dat 16 ", ".dat 17 ", "format 17"),
        (".dat 16 ", ".dat 516 ", "not FLAC"),
        ("200/mV", "1e-300/mV", "gain"),
    ],
)
def test_absurd_headers_are_refused_without_allocating(tmp_path, old, new, cause):
    header = write_wfdb(tmp_path, wave_mv())
    header.write_text(header.read_text().replace(old, new))
    tracemalloc.start()
    with pytest.raises(RecordingError, match=cause):
        open_recording(header)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_a_month_of_12_leads_among_64_channels_opens(tmp_path):
    write_wfdb(tmp_path, wave_mv(100, 64), "part")
    text = (tmp_path / "part.hea").read_text()
    for number in range(1, 65):
        text = text.replace(f"V{number}\n", f"ECG{number}\n" if number <= 12 else f"EEG{number}\n")
    (tmp_path / "part.hea").write_text(text)
    month = 31 * 86_400 * 250
    (tmp_path / "m.hea").write_text(f"m/3 64 250\npart 100\n~ {month - 200}\npart 100\n")
    recording = open_recording(tmp_path / "m.hea")
    assert (len(recording.leads), recording.n_samples) == (12, month)
    assert_allclose(recording.read(month - 100, month), wave_mv(100, 12), atol=1e-6)


def test_a_file_that_shrinks_or_vanishes_while_open_is_reported(tmp_path):
    recording = open_recording(write_wfdb(tmp_path, wave_mv()))
    cut(tmp_path / "rec.dat", 400)
    with pytest.raises(RecordingError, match="become shorter"):
        whole(recording)
    (tmp_path / "rec.dat").unlink()
    with pytest.raises(RecordingError, match=r"Cannot read .*rec\.dat"):
        whole(recording)


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    """Several samples a frame, unequal rates, skew and format 212 at once."""
    folder = tmp_path_factory.mktemp("skewed")
    (folder / "r.dat").write_bytes(np.random.default_rng(0).bytes(3 * 7 * 50))
    (folder / "r.hea").write_text("r 3 100 100\nr.dat 212x3\nr.dat 212x3:2\nr.dat 212\n")
    return open_recording(folder / "r.hea")


@given(start=st.integers(-20, 320), count=st.integers(0, 320))
def test_any_piece_equals_that_part_of_the_whole(skewed, start, count):
    padded = np.pad(whole(skewed), ((0, 0), (20, 400)), constant_values=np.nan)
    assert_array_equal(skewed.read(start, start + count), padded[:, start + 20 :][:, :count])


def test_threads_may_read_at_once(skewed):
    with ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(lambda start: skewed.read(start, start + 3), range(0, 300, 3)))
    assert_array_equal(np.hstack(pieces), whole(skewed))


@pytest.mark.parametrize("skew", [8, 3])
def test_skew_counts_samples_and_not_frames(tmp_path, skew):
    frames = np.arange(400).reshape(100, 4)
    (tmp_path / "r.dat").write_bytes(np.hstack([frames, frames]).astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text(f"r 2 100 100\nr.dat 16x4 1\nr.dat 16x4:{skew} 1\n")
    recording = open_recording(tmp_path / "r.hea")
    for start in range(4):
        plain, skewed = recording.read(start, start + 8)
        assert (plain.tolist(), (skewed - skew).tolist()) == (list(range(start, start + 8)),) * 2
