"""On the resting ECG that comes with pydicom."""

from copy import deepcopy
from datetime import datetime
from pathlib import Path

import numpy as np
import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import RecorderEvent
from ecgviewer.formats.readers import find_recordings, open_recording
from tests.support.recording_files import whole

FILES = Path(pydicom.__file__).parent / "data" / "test_files"
ECG = FILES / "waveform_ecg.dcm"


def saved(dataset, folder):
    dataset.save_as(folder / "IM0001")
    return open_recording(folder / "IM0001")


def test_the_rhythm_strip_is_read_as_pydicom_reads_it():
    recording = open_recording(ECG)
    assert recording.leads[:7] == ("I", "II", "III", "aVR", "aVL", "aVF", "V1")
    assert (recording.fs, recording.start_time) == (1000, datetime(2013, 1, 25, 10, 59, 19))
    assert (recording.events, recording.warnings) == ((), ())
    assert_allclose(whole(recording).T, pydicom.dcmread(ECG).waveform_array(0) / 1000, atol=1e-6)


def test_baseline_correction_padding_and_a_note(tmp_path):
    dataset = pydicom.dcmread(ECG)
    group, note = dataset.WaveformSequence[0], dataset.WaveformAnnotationSequence[0]
    lead = group.ChannelDefinitionSequence[0]
    lead.ChannelBaseline, lead.ChannelSensitivityCorrectionFactor = 500, 2
    group.WaveformData = b"\0\x80" + group.WaveformData[2:]
    group.add_new("WaveformPaddingValue", "OW", b"\0\x80")
    note.ReferencedSamplePositions = 2001
    recording = saved(dataset, tmp_path)
    expected = 2 * whole(open_recording(ECG))[0] + 0.5
    assert_allclose(whole(recording)[0], [np.nan, *expected[1:]], atol=1e-6)
    assert recording.events == (RecorderEvent(2000, note.UnformattedTextValue),)
    assert find_recordings(tmp_path) == [tmp_path / "IM0001"]


def test_a_later_group_of_the_same_leads_lies_at_its_time(tmp_path):
    dataset = pydicom.dcmread(ECG)
    dataset.WaveformSequence.append(deepcopy(dataset.WaveformSequence[0]))
    dataset.WaveformSequence[-1].MultiplexGroupTimeOffset = 15_000
    signal = whole(saved(dataset, tmp_path))
    assert_allclose(signal[:, 15_000:], whole(open_recording(ECG)))
    assert np.isnan(signal[:, 10_000:15_000]).all()


def test_a_picture_is_named_as_one():
    with pytest.raises(RecordingError, match="without a waveform"):
        open_recording(FILES / "CT_small.dcm")


@given(at=st.integers(132, 20_000), new=st.binary(max_size=4), length=st.integers(140, 400_000))
def test_a_damaged_file_opens_or_is_refused_in_one_line(tmp_path_factory, at, new, length):
    content, path = ECG.read_bytes(), tmp_path_factory.getbasetemp() / "damaged.dcm"
    path.write_bytes((content[:at] + new + content[at + len(new) :])[:length])
    try:
        recording = open_recording(path)
    except RecordingError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert recording.read(0, 50).shape == (len(recording.leads), 50)
