from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import OutputExistsError, StorageError
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.demo import demo_record
from tests.support.recording_files import cut, wave_mv, whole, write_wfdb


@pytest.mark.parametrize(
    "name", ["edf/cortrium_c3_3ch.edf", "ishne/ECG_P28.01.ecg", "csv/polar_h10.csv"]
)
def test_wfdb_reads_the_copy_of_a_real_recording(data, tmp_path, name):
    recording = open_recording(data / "formats" / name)
    write_signal(recording, tmp_path, "copy", force=False)
    copy = wfdb.rdrecord(str(tmp_path / "copy"))
    assert (tuple(copy.sig_name), copy.fs) == (recording.leads, recording.fs)
    assert abs((copy.base_datetime - recording.start_time).total_seconds()) < 0.001
    assert_allclose(copy.p_signal.T, whole(recording), atol=0.0011)


def test_gaps_offsets_flat_leads_and_checksums(tmp_path):
    signal = np.vstack([wave_mv() + np.array([[0], [300]]), np.zeros(1000), np.full(1000, np.nan)])
    signal[0, 10:20] = np.nan
    recording = ArrayRecording.of(signal, 250)
    recording.leads, recording.start_time = ("I", "ЭКГ", "a b", "V1"), datetime(2020, 5, 6, 7, 8)
    write_signal(recording, tmp_path, "copy", force=False)
    assert_allclose(wfdb.rdrecord(str(tmp_path / "copy")).p_signal.T, signal, atol=1e-4)
    digital = wfdb.rdrecord(str(tmp_path / "copy"), physical=False)
    assert digital.sig_name == ["I", "ECG2", "a b", "V1"]
    assert [total % 65_536 for total in digital.checksum] == digital.calc_checksum()


def test_a_long_signal_with_a_huge_offset_and_names_that_are_alike_in_ascii(tmp_path):
    signal = wave_mv(300_000) + np.array([[0], [1e6]])
    recording = ArrayRecording.of(signal, 130.1658)
    recording.leads = ("ЭКГ 1", "Отв 1")
    recording.start_time = datetime.combine(UNKNOWN_DATE, time(7, 8, 9, 123_456))
    copy = open_recording(write_signal(recording, tmp_path, "copy", force=False)[0])
    assert (copy.leads, copy.fs, copy.start_time) == (("1", "1 2"), 130.1658, recording.start_time)
    assert_allclose(whole(copy), whole(recording), atol=1e-4)
    digital = wfdb.rdrecord(str(tmp_path / "copy"), physical=False)
    assert digital.init_value == digital.d_signal[0].tolist()
    assert [total % 65_536 for total in digital.checksum] == digital.calc_checksum()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy.dat", "copy.hea"]


def test_neither_an_existing_copy_nor_the_recording_itself_is_replaced(tmp_path):
    recording = open_recording(write_wfdb(tmp_path, wave_mv()))
    with pytest.raises(StorageError, match="the recording itself"):
        write_signal(recording, tmp_path, "rec", force=True)
    write_signal(recording, tmp_path, "copy", force=False)
    with pytest.raises(OutputExistsError):
        write_signal(recording, tmp_path, "copy", force=False)


def test_cancelling_leaves_no_file(tmp_path):
    def cancel_at_the_end(share):
        if share > 0.9:
            raise KeyboardInterrupt

    recording = ArrayRecording.of(wave_mv(), 250)
    with pytest.raises(KeyboardInterrupt):
        write_signal(recording, tmp_path, "copy", force=False, progress=cancel_at_the_end)
    assert not list(tmp_path.iterdir())


def test_the_demo_is_sleepecgs_sample_written_once_and_mended_if_damaged(tmp_path):
    from sleepecg import get_toy_ecg

    signal, fs = get_toy_ecg()
    written_at = demo_record(tmp_path).stat().st_mtime_ns
    assert demo_record(tmp_path).stat().st_mtime_ns == written_at
    cut(tmp_path / "demo.dat", 1000)
    recording = open_recording(demo_record(tmp_path))
    assert recording.fs == fs
    assert_allclose(whole(recording), [signal], atol=1e-6)
