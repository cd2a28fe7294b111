import os
import struct
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import companion_annotations, open_recording, read_annotations
from tests.support.recording_files import cut, patch, wave_mv, whole, write_ishne


def test_the_real_sample_obeys_einthoven_and_its_beats_lie_on_the_qrs(data):
    recording = open_recording(data / "formats/ishne/ECG_P28.01.ecg")
    assert recording.leads[:7] == ("I", "II", "III", "aVR", "aVL", "aVF", "V1")
    assert (len(recording.leads), recording.fs, recording.n_samples) == (12, 1000, 95_573)
    signal = whole(recording)
    assert_allclose(signal[0] + signal[2], signal[1], atol=0.011)
    beats = read_annotations(companion_annotations(recording), recording.fs).beats()
    size = np.abs(signal).sum(axis=0)
    assert len(beats) == 87  # of 97 labels, 10 are artefacts
    assert np.median(size[beats.sample]) > np.percentile(size, 98)


@pytest.mark.parametrize("claimed", [1000, 2000], ids=["for one lead", "for all leads"])
def test_samples_start_and_lead_faults(tmp_path, claimed):
    signal = wave_mv()
    signal[1, 40:60] = np.nan
    recording = open_recording(write_ishne(tmp_path / "a", signal, 200, claimed, b"comment"))
    assert (recording.leads, recording.warnings) == (("II", "V5"), ())
    assert recording.start_time == datetime(2021, 3, 5, 22, 30, 15)
    assert_allclose(whole(recording), signal, atol=1e-6)


def test_a_cut_file_opens_and_says_how_much_is_missing(tmp_path):
    recording = open_recording(cut(write_ishne(tmp_path / "a.ecg", wave_mv()), 800))
    assert recording.n_samples == 800
    assert "1 s of 5 s are missing" in recording.warnings[0]


def test_beat_labels_become_wfdb_symbols_and_fillers_only_add_time(tmp_path):
    header = write_ishne(tmp_path / "a.ann", wave_mv(0), variable_block=b"abc").read_bytes()
    beats = [(b"N", 100), (b"!", 65_535), (b"V", 5), (b"P", 10), (b"X", 10), (b"U", 10)]
    body = b"".join(struct.pack("<cxH", *beat) for beat in beats)
    (tmp_path / "a.ann").write_bytes(b"ANN  1.0" + header[8:] + struct.pack("<I", 50) + body)
    read = read_annotations(tmp_path / "a.ann")
    assert read.sample.tolist() == [150, 65_690, 65_700, 65_710, 65_720]
    assert "".join(read.symbol) == "NV/|Q"


@pytest.mark.parametrize(
    ("offset", "content", "cause"),
    [
        (156, struct.pack("<h", 30_000), "30000 leads"),
        (272, struct.pack("<h", -9), "-9 Hz"),
        (22, struct.pack("<i", 2**30), "byte 1,073,741,824"),
        (14, struct.pack("<I", 2**32 - 1), "days"),
    ],
)
def test_absurd_headers_are_refused(tmp_path, offset, content, cause):
    with pytest.raises(RecordingError, match=cause):
        open_recording(patch(write_ishne(tmp_path / "a.ecg", wave_mv()), offset, content))


@pytest.mark.parametrize("unknown", [0, -9])
def test_a_time_beside_an_unknown_date_is_kept(tmp_path, unknown):
    path = patch(write_ishne(tmp_path / "a", wave_mv()), 138, struct.pack("<3h", *[unknown] * 3))
    assert open_recording(path).start_time == datetime(1900, 1, 1, 22, 30, 15)


@pytest.mark.parametrize(("n_leads", "days"), [(3, 1), (12, 7)])
@pytest.mark.parametrize("over_all_leads", [False, True])
def test_a_long_file_that_lacks_a_second_says_so(tmp_path, n_leads, days, over_all_leads):
    n_samples = days * 86_400 * 200
    claimed = n_samples * (n_leads if over_all_leads else 1)
    path = write_ishne(tmp_path / "a.ecg", wave_mv(1, n_leads), claimed=claimed)
    os.truncate(path, 522 + 2 * n_leads * (n_samples - 200))
    recording = open_recording(path)
    path.unlink()  # where files cannot be sparse, it is large
    assert recording.n_samples == n_samples - 200
    assert f": 1 s of {24 * days} h are missing" in recording.warnings[0]
