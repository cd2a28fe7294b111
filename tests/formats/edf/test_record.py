import re
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import RecorderEvent
from ecgviewer.formats.readers import (
    annotations_for,
    companion_annotations,
    open_recording,
    read_annotations,
)
from tests.support.recording_files import cut, edf_signal, patch, wave_mv, whole, write_edf

SIGNAL = wave_mv(1000, 1)[0]
RECORD_COUNT, RECORD_DURATION, SIGNAL_COUNT = 236, 244, 252


@pytest.fixture
def plain(tmp_path):
    return write_edf(tmp_path / "plain.edf", [edf_signal(SIGNAL)])


@pytest.mark.parametrize(
    ("name", "leads", "fs", "start", "presses"),
    [
        ("cortrium_c3_3ch.edf", ("ECG1", "ECG2", "ECG3"), 256, "2020-06-29 15:13:51", 5),
        ("faros180_78s.EDF", ("ECG",), 500, "2018-10-12 16:54:12", 1),
    ],
)
def test_files_from_recorders_read_as_edfio_reads_them(data, name, leads, fs, start, presses):
    path = data / "formats/edf" / name
    recording, reference = open_recording(path), edfio.read_edf(path)
    assert (recording.leads, recording.fs, str(recording.start_time)) == (leads, fs, start)
    assert len(recording.events) == presses
    expected = np.array([reference.get_signal(lead).data for lead in leads]) / 1000
    assert_allclose(whole(recording), expected, atol=1e-5)
    assert_allclose(recording.read(1001, 1777), expected[:, 1001:1777], atol=1e-5)


@pytest.mark.parametrize(("unit", "per_mv"), [("V", 1e-3), ("mV", 1), ("uV", 1e3), ("UV", 1e3)])
def test_units_are_honoured(tmp_path, unit, per_mv):
    path = write_edf(tmp_path / "a.edf", [edf_signal(SIGNAL * per_mv, unit=unit)])
    assert_allclose(whole(open_recording(path))[0], SIGNAL, atol=1e-4)


def test_a_micro_sign_in_latin_1(plain):
    assert_allclose(whole(open_recording(patch(plain, 352, b"\xb5V")))[0], SIGNAL / 1000, atol=1e-6)


def test_bdf_with_its_status_channel(tmp_path):
    status = np.zeros(1000)
    status[300:320], status[600:] = 4, 1 << 16
    full = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(SIGNAL * 1000, 100, label="ECG", physical_dimension="uV"),
        edfio.BdfSignal(status, 100, label="Status", physical_range=full),
    ]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1, None, "up")]).write(tmp_path / "a.bdf")
    recording = open_recording(tmp_path / "a.bdf")
    assert_allclose(whole(recording), [SIGNAL], atol=1e-6)
    assert recording.events == (RecorderEvent(100, "up"), RecorderEvent(300, "Event button"))


def test_one_huge_record_is_read_in_pieces(tmp_path):
    signal = wave_mv(200_000)
    signals = [edf_signal(lead, label=f"ECG{n}") for n, lead in enumerate(signal)]
    recording = open_recording(write_edf(tmp_path / "a.edf", signals, data_record_duration=1000))
    assert_allclose(recording.read(99_000, 101_000), signal[:, 99_000:101_000], atol=1e-4)


def test_annotations_and_a_start_within_a_second(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        [edf_signal(SIGNAL)],
        recording=edfio.Recording(startdate=date(2021, 3, 5)),
        starttime=time(22, 30, 15, 250_000),
        annotations=[edfio.EdfAnnotation(2.5, 1, "боль <b>"), edfio.EdfAnnotation(7, None, "A")],
    )
    recording = open_recording(path)
    assert recording.start_time == datetime(2021, 3, 5, 22, 30, 15, 250_000)
    assert recording.events == (RecorderEvent(250, "боль <b>"), RecorderEvent(700, "A"))
    assert companion_annotations(recording) is None


def test_beat_annotations_are_offered_as_labels_and_are_not_events(tmp_path):
    beats = [edfio.EdfAnnotation(n / 2, None, "NV"[n % 2]) for n in range(12)]
    path = write_edf(tmp_path / "a.edf", [edf_signal(SIGNAL)], annotations=beats)
    recording = open_recording(path)
    assert recording.events == ()
    read = read_annotations(companion_annotations(recording), recording.fs)
    assert (read.sample.tolist(), "".join(read.symbol)) == (list(range(0, 600, 50)), "NV" * 6)


def discontinuous(folder, onsets):
    marker = edf_signal(np.arange(10) == 6, fs=1, label="Marker", unit="")
    roomy = [edfio.EdfAnnotation(0, None, "start" + " " * 20)]
    path = write_edf(folder / "d.edf", [edf_signal(SIGNAL), marker], annotations=roomy)
    for record, found in enumerate(re.finditer(rb"\+\d\x14\x14", path.read_bytes())):
        if record:
            patch(path, found.start(), f"+{onsets[record]}\x14\x14\0".encode())
    return patch(path, 192, b"EDF+D")


def test_a_gap_reads_as_no_signal_and_keeps_the_clock(tmp_path):
    recording = open_recording(discontinuous(tmp_path, [0, 1, 2, 3, *np.arange(64.5, 70)]))
    expected = np.concatenate([SIGNAL[:400], np.full(6050, np.nan), SIGNAL[400:]])
    assert_allclose(whole(recording)[0], expected, atol=1e-4)
    assert_allclose(recording.read(6400, 6500)[0], expected[6400:6500], atol=1e-4)
    assert recording.events[-1] == RecorderEvent(6650, "Event button")


@pytest.mark.parametrize(("last", "cause"), [(2, "out of time order"), (99_999_999_999, "days")])
def test_impossible_record_times_are_refused(tmp_path, last, cause):
    with pytest.raises(RecordingError, match=cause):
        open_recording(discontinuous(tmp_path, [*range(9), last]))


def test_a_record_count_of_minus_one_is_taken_from_the_size(plain):
    recording = open_recording(patch(plain, RECORD_COUNT, b"-1      "))
    assert (recording.n_samples, recording.warnings) == (1000, ())


def test_a_cut_file_opens_and_says_how_much_is_missing(plain):
    recording = open_recording(cut(plain, 300))
    assert recording.n_samples == 800
    assert "2 s of 10 s are missing" in recording.warnings[0]


def test_records_after_the_stated_end_are_mentioned(plain):
    assert "4 records after" in open_recording(patch(plain, RECORD_COUNT, b"6 ")).warnings[0]


def test_a_date_that_cannot_be_read_leaves_the_start_unknown(plain):
    patch(plain, 88, b" " * 80 + b"2020    10.00.00")
    assert open_recording(plain).start_time is None


@pytest.mark.parametrize(
    ("offset", "content", "cause"),
    [
        (RECORD_COUNT, b"99999999", "days"),
        (RECORD_COUNT, b"many    ", "'many'"),
        (RECORD_DURATION, b"0       ", "inf Hz"),
        (RECORD_DURATION, b"-1      ", "-1 s"),
        (SIGNAL_COUNT, b"9999", "9,999 channels"),
        (SIGNAL_COUNT, b"200 ", "cut short"),
        (472, b"99999999", "Hz"),
    ],
)
def test_absurd_headers_are_refused(plain, offset, content, cause):
    with pytest.raises(RecordingError, match=cause):
        open_recording(patch(plain, offset, content))


def test_a_file_of_annotations_alone_is_named_as_such(tmp_path):
    path = write_edf(tmp_path / "a.edf", [], annotations=[edfio.EdfAnnotation(1, None, "x")])
    with pytest.raises(RecordingError, match=r"only EDF\+ annotations"):
        open_recording(path)


def by_hand(path, lists, *, per_record=0, kind="EDF+C", start="22.30.15", annotation_samples=30):
    """One record for each list of annotations. With `per_record`, each also holds 1 s of ECG."""
    signals = [("ECG", per_record)] * bool(per_record) + [("EDF Annotations", annotation_samples)]
    fields = [("0", 8), ("X", 80), ("X", 80), ("05.03.21", 8), (start, 8)]
    fields += [(256 * (len(signals) + 1), 8), (kind, 44), (len(lists), 8)]
    fields += [(int(per_record > 0), 8), (len(signals), 4)]
    fields += [(label, 16) for label, _ in signals]
    for same in [("", 80), ("mV", 8), (-1, 8), (1, 8), (-32768, 8), (32767, 8), ("", 80)]:
        fields += [same] * len(signals)
    fields += [(count, 8) for _, count in signals] + [("", 32)] * len(signals)
    header = "".join(str(value).ljust(width) for value, width in fields)
    records = ("\1\1" * per_record + own.ljust(2 * annotation_samples, "\0") for own in lists)
    path.write_bytes((header + "".join(records)).encode())
    return path


@pytest.mark.parametrize("form", ["+{}\x14\x14R-wave\x14", "+{}\x14R-wave\x14", "+{}\x14N\x14"])
@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D"])
def test_onsets_in_a_file_of_annotations_count_from_its_start(tmp_path, form, kind):
    read = read_annotations(by_hand(tmp_path / "a", at_onsets(form, 0.6, 1.4), kind=kind), 100)
    assert (read.sample.tolist(), "".join(read.symbol)) == ([60, 140], "NN")


def at_onsets(form, *onsets):
    return [form.format(onset) for onset in onsets]


def test_annotations_that_start_later_than_the_recording_fall_at_their_times(tmp_path):
    lists = at_onsets("+{}\x14\x14", *np.arange(0.25, 9))
    recording = open_recording(by_hand(tmp_path / "a.edf", lists, per_record=100))
    beats = by_hand(tmp_path / "b.edf", ["+0.6\x14\x14R-wave\x14"], start="22.30.18")
    assert annotations_for(recording, beats).sample.tolist() == [335]


@pytest.mark.parametrize("gap_s", [0.004, 0.001])
def test_short_gaps_add_up_so_that_a_note_stays_on_its_signal(tmp_path, gap_s):
    lists = at_onsets("+{:.3f}\x14\x14", *np.arange(3600) * (1 + gap_s))
    lists[-1] += "dizzy\x14"
    recording = open_recording(by_hand(tmp_path / "a.edf", lists, per_record=250, kind="EDF+D"))
    (note,) = recording.events
    assert note.sample == round(3599 * (1 + gap_s) * 250)
    assert abs(recording.n_samples - 250 - note.sample) <= 1


def test_rounded_record_times_make_no_gaps(tmp_path):
    lists = at_onsets("+{:.4f}\x14\x14", *np.arange(50) + np.tile([0, 0.0004], 25))
    recording = open_recording(by_hand(tmp_path / "a.edf", lists, per_record=1000, kind="EDF+D"))
    assert recording.n_samples == 50_000


def test_an_annotation_channel_of_no_samples_is_passed_over(tmp_path):
    path = by_hand(tmp_path / "a.edf", [""] * 3, per_record=100, annotation_samples=0)
    assert open_recording(path).n_samples == 300
