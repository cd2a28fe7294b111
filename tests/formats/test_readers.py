import struct
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import (
    companion_annotations,
    find_recordings,
    open_recording,
    read_annotations,
)
from ecgviewer.formats.wfdb.annotations import write_annotations
from tests.support.damaged_files import sound_files, try_to_read
from tests.support.recording_files import wave_mv, write_wfdb


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return sound_files(tmp_path_factory.mktemp("sound"))


@pytest.mark.parametrize("name", ["rec.hea", "plus.edf", "holter.ecg", "table.csv"])
@pytest.mark.parametrize("disguise", ["other", "other.edf", "other.csv", "other.dat"])
def test_content_decides_whatever_the_name(sound, tmp_path, name, disguise):
    (tmp_path / "rec.dat").write_bytes(sound["rec.dat"])
    (tmp_path / disguise).write_bytes(sound[name])
    assert open_recording(tmp_path / disguise).n_samples == 300


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edf", b"", "a.edf is empty"),
        ("a.ecg", b"\xff\xd8\xff\xe0\0\x10JFIF", "is a picture"),
        ("a.hea", b"\x89PNG\r\n\x1a\n", "is a picture"),
        ("a.csv", b"PK\x03\x04\x14\0", "save as CSV"),
        ("a.dat", bytes(range(256)), "a.hea is missing"),
        ("a.bin", bytes(range(256)), "is not an EDF, BDF, ISHNE, WFDB, .* or CSV recording"),
        ("a.hea", b"a 1 360 100\na.dat 212\n", "signal file 'a.dat' of a.hea is missing"),
        ("a.hea", b"Dear colleague\n", "not a WFDB header"),
        ("a.edf", b"0       X", "cut short"),
    ],
    ids=range(9),
)
def test_a_wrong_file_gets_one_line_that_names_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RecordingError, match=cause):
        open_recording(tmp_path / name)


def test_an_annotation_file_named_ecg_is_not_taken_for_its_record(tmp_path):
    write_wfdb(tmp_path, wave_mv())
    write_annotations(tmp_path / "rec.ecg", Annotations.of([5, 300], ["N", "N"]), 250, force=False)
    with pytest.raises(RecordingError, match="is a WFDB annotation file"):
        open_recording(tmp_path / "rec.ecg")


def test_a_path_that_is_not_a_file(tmp_path):
    with pytest.raises(RecordingError, match="does not exist"):
        open_recording(tmp_path / "nothing.hea")
    with pytest.raises(RecordingError, match="is a folder"):
        open_recording(tmp_path)


def test_a_folder_lists_each_recording_once(sound, tmp_path):
    others = {"README.txt": b"Read me.\n", "rec.beats.csv": b"1,N\n", "broken.edf": b""}
    for name, content in (sound | others).items():
        (tmp_path / name).write_bytes(content)
    found = [path.name for path in find_recordings(tmp_path)]
    assert found == ["broken.edf", "holter.ecg", "parts.hea", "plus.edf", "table.csv"]


def test_the_annotations_beside_a_recording_are_found_in_any_case(tmp_path):
    recording = open_recording(write_wfdb(tmp_path, wave_mv()))
    assert companion_annotations(recording) is None
    (tmp_path / "REC.ATR").touch()
    assert companion_annotations(recording).samefile(tmp_path / "REC.ATR")


def test_opening_a_record_loads_no_slow_library(tmp_path):
    script = (
        "import sys; from ecgviewer.formats.readers import open_recording;"
        "open_recording(sys.argv[1]).read(0, 10);"
        "print(sorted({'pandas', 'pydicom', 'scipy', 'torch', 'wfdb'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, write_wfdb(tmp_path, wave_mv())]
    assert subprocess.check_output(command, text=True).strip() == "[]"


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_file_opens_or_is_refused_in_one_line(sound, tmp_path_factory, source):
    name = source.draw(st.sampled_from(sorted(sound)))
    content = bytearray(sound[name])
    replacements = st.binary(max_size=4) | st.text("0123456789-.e x", max_size=8).map(str.encode)
    for _ in range(source.draw(st.integers(1, 4))):
        offset, new = source.draw(st.integers(0, len(content))), source.draw(replacements)
        content[offset : offset + (len(new) or 50)] = new
    message = try_to_read(tmp_path_factory.mktemp("damaged"), sound, name, bytes(content))
    assert message is None or len(message.splitlines()) == 1


AHA = b"".join(struct.pack("<xcHHH8x", b"N", 0, 200 * n, n) for n in range(1, 40)) + b"\xff" * 64
MUSE = '<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"ALIVE\0\0\0\4\0\0\0info", "AliveCor.*EDF"),
        (MUSE.encode(), "GE MUSE.*DICOM"),
        (MUSE.encode("utf-16"), "GE MUSE.*DICOM"),
        (b'<AnnotatedECG xmlns="urn:hl7-org:v3">', "HL7 aECG.*DICOM"),
        (bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG.*DICOM"),
        (struct.pack("<hiih", 0, 45, 13_104, 3) + bytes(99), r"BIOPAC \.acq.*as text"),
        (struct.pack(">hiih", 0, 132, 2_414, 3) + bytes(99), r"BIOPAC \.acq.*as text"),
        (AHA, "AHA format.*a2m"),
    ],
    ids=range(8),
)
def test_a_format_that_is_not_opened_is_named_with_what_to_do(tmp_path, content, told):
    (tmp_path / "export").write_bytes(content)
    with pytest.raises(RecordingError, match=told):
        open_recording(tmp_path / "export")


def test_aha_annotations_are_not_imported_as_nonsense(tmp_path):
    (tmp_path / "a.atr").write_bytes(AHA)
    with pytest.raises(RecordingError, match="AHA format"):
        read_annotations(tmp_path / "a.atr", 250)


def test_a_folder_lists_a_recording_that_does_not_open_so_that_it_is_reported(tmp_path):
    (tmp_path / "muse.xml").write_text(MUSE)
    (tmp_path / "settings.xml").write_text("<?xml version='1.0'?><settings/>")
    assert find_recordings(tmp_path) == [tmp_path / "muse.xml"]
