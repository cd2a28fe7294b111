import os
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import OutputExistsError, RecordingError, StorageError
from ecgviewer.formats.readers import read_annotations
from ecgviewer.formats.wfdb import annotations as writer
from ecgviewer.formats.wfdb.annotations import write_annotations
from tests.support.recording_files import cut

SYMBOLS = "".join(wfdb.io.annotation.ann_label_table["symbol"]).strip()


def fields_by_wfdb(path):
    read = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    names = ("sample", "symbol", "subtype", "chan", "num", "aux_note")
    return [list(getattr(read, name)) for name in names]


def fields(annotations):
    return [column.tolist() for column in vars(annotations).values()]


def written(folder, annotations, fs=360):
    write_annotations(folder / "out.atr", annotations, fs, force=True)
    return folder / "out.atr"


def test_every_field_of_every_reference_file_survives_reading_and_writing(data, tmp_path):
    references = sorted((data / "mitdb").glob("*.atr"))
    assert len(references) == 48
    for reference in references:
        copy = written(tmp_path, read_annotations(reference))
        assert fields_by_wfdb(copy) == fields_by_wfdb(reference), reference.name


ROWS = st.lists(
    st.tuples(
        st.integers(1, 3000) | st.integers(1, 2**33),
        st.sampled_from(SYMBOLS),
        st.integers(-128, 127),
        st.integers(0, 255),
        st.integers(-128, 127),
        st.text(st.characters(max_codepoint=0xC1), max_size=255),
    ),
    min_size=1,
    max_size=20,
)


@given(rows=ROWS)
def test_any_annotations_read_back_exactly_here_and_in_wfdb(tmp_path_factory, rows):
    types = (np.int64, "U1", np.int16, np.int16, np.int16, object)
    annotations = Annotations(*map(np.array, zip(*rows, strict=True), types))
    path = written(tmp_path_factory.mktemp("atr"), annotations)
    in_time_order = sorted(rows, key=lambda row: row[0])
    expected = [list(column) for column in zip(*in_time_order, strict=True)]
    assert fields_by_wfdb(path) == expected
    assert fields(read_annotations(path)) == expected


@pytest.mark.parametrize("fs", [360, 130.1658, 512.844])
def test_the_file_carries_its_sampling_rate(tmp_path, fs):
    path = written(tmp_path, Annotations.of([0, 1000], ["N", "V"]), fs)
    assert wfdb.rdann(str(tmp_path / "out"), "atr").fs == fs
    assert read_annotations(path, fs).sample.tolist() == [0, 1000]
    assert read_annotations(path, 2 * fs).sample.tolist() == [0, 2000]


def test_a_file_without_a_rate_counts_the_frames_of_its_record(tmp_path):
    wfdb.wrann("r", "atr", np.array([10, 20]), ["N", "V"], write_dir=str(tmp_path))
    (tmp_path / "r.hea").write_text("r 1 125 100\nr.dat 16x4\n")
    assert read_annotations(tmp_path / "r.atr", 500).sample.tolist() == [40, 80]


@pytest.mark.parametrize("count", [10, 30_000])
def test_a_file_that_reads_back_wrong_is_not_written(tmp_path, monkeypatch, count):
    beats = Annotations.of(700 * np.arange(count) ** 1.1, count * ["N"])
    assert fields_by_wfdb(written(tmp_path, beats))[0] == beats.sample.tolist()
    monkeypatch.setattr("ecgviewer.formats.wfdb.annotations._MAX_STEP", 2000)
    with pytest.raises(StorageError, match="when it was read back"):
        write_annotations(
            tmp_path / "bad.atr",
            Annotations.of(1500 * np.arange(count), beats.symbol),
            360,
            force=False,
        )
    assert not (tmp_path / "bad.atr").exists()


def test_no_annotations_make_a_valid_file(tmp_path):
    assert fields_by_wfdb(written(tmp_path, Annotations.of([], []))) == [[]] * 6


@pytest.mark.parametrize(
    ("note", "kept"),
    [
        ("x" * 300, "x" * 255),
        ("головокружение", "головокружение"),
        ("я" * 300, "я" * 127),
        ("café\nat night", "café\nat night"),
        ("## time resolution: 1", "## time resolution: 1"),
    ],
)
def test_awkward_notes_make_no_phantom_beats(tmp_path, note, kept):
    path = written(tmp_path, Annotations.of([0, 5, 9], ['"', "N", "V"], [note, "", ""]))
    assert fields_by_wfdb(path)[:2] == [[1, 5, 9], ['"', "N", "V"]]
    assert read_annotations(path, 360).note.tolist() == [kept, "", ""]


@pytest.mark.parametrize("folder", ["", "out [1]", *(["a::b", "*"] if os.name == "posix" else [])])
def test_names_with_spaces_dots_signs_and_other_scripts(tmp_path, folder):
    path = tmp_path / folder / "Иванов v1.2.atr"
    write_annotations(path, Annotations.of([7], ["N"]), 360, force=False)
    assert read_annotations(path).sample.tolist() == [7]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [({"symbol": ["Z"]}, "'Z'"), ({"sample": [-1]}, "sample -1"), ({"chan": [256]}, "chan 256")],
)
def test_what_the_format_cannot_hold_is_refused_and_the_old_file_stays(tmp_path, wrong, cause):
    good = Annotations.of([7], ["N"])
    path = written(tmp_path, good)
    with pytest.raises(StorageError, match=cause):
        written(tmp_path, replace(good, **{name: np.array(v) for name, v in wrong.items()}))
    assert fields(read_annotations(path)) == fields(good)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda encode, a, fs: encode(a.take([0]), fs), "1 annotations in place of 2"),
        (lambda encode, a, fs: encode(a, 250), "250 Hz in place of 360"),
        (lambda encode, a, fs: encode(a, fs)[:-3], "could not be read"),
        (lambda encode, a, fs: encode(replace(a, sample=a.sample + 1), fs), "7 had another time"),
        (lambda encode, a, fs: encode(replace(a, symbol=a.symbol[::-1]), fs), "another symbol"),
        (lambda encode, a, fs: encode(replace(a, subtype=a.subtype + 1), fs), "another subtype"),
        (lambda encode, a, fs: encode(replace(a, chan=a.chan + 1), fs), "another channel"),
        (lambda encode, a, fs: encode(replace(a, num=a.num + 1), fs), "another number"),
        (lambda encode, a, fs: encode(a, fs).replace(b"(VT", b"(SV"), "9 had another note"),
    ],
)
def test_a_file_that_wfdb_reads_otherwise_replaces_nothing(tmp_path, monkeypatch, fault, cause):
    path = written(tmp_path, Annotations.of([3], ["N"]))
    before = path.read_bytes()
    monkeypatch.setattr(writer, "_encode", partial(fault, writer._encode))
    with pytest.raises(StorageError, match=f"out.atr was not written.*{cause}"):
        written(tmp_path, Annotations.of([7, 9], ["N", "+"], ["", "(VT"]))
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_an_existing_file_is_not_replaced_unasked(tmp_path):
    path = written(tmp_path, Annotations.of([7], ["N"]))
    with pytest.raises(OutputExistsError):
        write_annotations(path, Annotations.of([], []), 360, force=False)
    assert len(read_annotations(path)) == 1


def test_a_code_of_the_files_own_is_not_a_beat(tmp_path):
    wfdb.wrann(
        "r", "atr", np.array([10, 20]), ["z", "N"],
        custom_labels=[(42, "z", "something else")], write_dir=str(tmp_path),
    )  # fmt: skip
    assert read_annotations(tmp_path / "r.atr").symbol.tolist() == ['"', "N"]


def test_other_files_and_cut_files_are_refused(tmp_path):
    path = cut(written(tmp_path, Annotations.of([7, 9], ["N", "N"])), 2)
    for content in (path.read_bytes(), b"", b"sample,symbol\n7,N\n", b"\xff\xd8\xff\xe0\0\0JFIF"):
        path.write_bytes(content)
        with pytest.raises(RecordingError, match="not an annotation file"):
            read_annotations(path)
