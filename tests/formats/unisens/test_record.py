import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ecgviewer
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import find_recordings, open_recording
from tests.support.device_files import ECG, START
from tests.support.recording_files import as_text, cut, whole

HEADER = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<unisens duration="12" timestampStart="2024-05-17T09:30:00.000" version="2.0"
    xmlns="http://www.unisens.org/unisens2.0">
  <signalEntry contentClass="acc" dataType="int16" id="acc.bin" sampleRate="64" unit="g">
    <binFileFormat endianess="LITTLE"/><channel name="accX"/>
  </signalEntry>
  <signalEntry baseline="2048" contentClass="ecg" dataType="{kind}" id="{name}" lsbValue="0.001"
      sampleRate="250" unit="mV">
    {form}<channel name="ECG I"/><channel name="Brust"/>
  </signalEntry>
  <eventEntry id="marker.csv" sampleRate="64"><csvFileFormat separator=";"/></eventEntry>
  <eventEntry id="qrs.csv" sampleRate="1000"><csvFileFormat separator=";"/></eventEntry>
</unisens>
"""
DIGITAL = np.rint(np.array([ECG, -ECG]) * 1000 + 2048)


def write_unisens(folder, kind="int16", dtype="<i2"):
    order = "BIG" if dtype.startswith(">") else "LITTLE"
    name, form = "ecg.bin", f'<binFileFormat endianess="{order}"/>'
    if dtype:
        (folder / name).write_bytes(DIGITAL.T.astype(dtype).tobytes())
    else:
        name, form = "ecg.csv", '<csvFileFormat decimalSeparator="." separator=";"/>'
        (folder / name).write_text(as_text(*DIGITAL, separator=";"))
    (folder / "marker.csv").write_text("128;M\n320;M;Schwindel\n")
    (folder / "qrs.csv").write_text("300;N\n1140;V\n")
    (folder / "unisens.xml").write_text(HEADER.format(kind=kind, name=name, form=form))
    return folder / "unisens.xml"


@pytest.mark.parametrize(
    ("kind", "dtype"),
    [("int16", "<i2"), ("uint16", ">u2"), ("int32", ">i4"), ("double", "<f8"), ("int16", "")],
)
def test_leads_start_and_events_in_each_form(tmp_path, kind, dtype):
    header = write_unisens(tmp_path, kind, dtype)
    recording = open_recording(header)
    assert (recording.leads, recording.fs) == (("ECG I", "Brust"), 250)
    assert (recording.start_time, recording.warnings) == (START, ())
    assert_allclose(whole(recording), [ECG, -ECG], atol=1e-6)
    assert [(e.sample, e.text) for e in recording.events] == [
        (500, "marker M"),
        (1250, "Schwindel"),
    ]
    assert find_recordings(tmp_path) == [header]


def test_header_signal_and_folder_open_one_review_also_after_the_header_has_changed(tmp_path):
    header = write_unisens(tmp_path)
    with ecgviewer.open_study(header) as study:
        study.import_annotations()
    header.write_text(header.read_text().replace("</unisens>", "<customAttributes/></unisens>"))
    for path in (tmp_path / "ecg.bin", tmp_path):
        with ecgviewer.open_study(path) as study:
            assert (study.beats.sample.tolist(), "".join(study.beats.symbol)) == ([75, 285], "NV")


def test_trouble_is_named(tmp_path):
    header = write_unisens(tmp_path)
    cut(tmp_path / "ecg.bin", 4 * 2000)
    assert "8 s of 12 s are missing" in open_recording(header).warnings[0]
    (tmp_path / "ecg.bin").rename(tmp_path / "elsewhere")
    with pytest.raises(RecordingError, match=r"'ecg.bin' of unisens.xml is missing"):
        open_recording(header)
    write_unisens(tmp_path).unlink()
    with pytest.raises(RecordingError, match=r"without a sound unisens.xml"):
        open_recording(tmp_path / "ecg.bin")


@settings(max_examples=200)
@given(at=st.integers(0, 800), new=st.text('09-.e "<', max_size=4), dropped=st.integers(0, 5))
def test_a_damaged_header_opens_or_is_refused_in_one_line(tmp_path_factory, at, new, dropped):
    header = write_unisens(tmp_path_factory.mktemp("damaged"))
    text = header.read_text()
    header.write_text(text[:at] + new + text[at + dropped :])
    try:
        recording = open_recording(header)
    except RecordingError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert not np.isinf(recording.read(0, 100)).any()
