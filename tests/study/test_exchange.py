import json
import os
import re

import numpy as np
import pytest
import wfdb

import ecgviewer
from ecgviewer.core.errors import OutputExistsError, StorageError
from ecgviewer.core.spans import SpanKind, covered
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.study.importing import describe_annotations
from ecgviewer.workspace.open_study import passing_study
from tests.support.labels import labels, surest

FIELDS = ("sample", "symbol", "subtype", "chan", "num", "aux_note")


def read_back(folder, name="demo"):
    return wfdb.rdann(str(folder / name), "atr")


def beats_in(annotation):
    pairs = zip(annotation.sample.tolist(), annotation.symbol, strict=True)
    return {sample: symbol for sample, symbol in pairs if symbol not in "+~"}


def rhythms_in(annotation):
    marks = zip(annotation.sample.tolist(), annotation.symbol, annotation.aux_note, strict=True)
    return [(sample, note.rstrip("\0")) for sample, symbol, note in marks if symbol == "+"]


def test_wfdb_reads_back_the_beats_on_screen(demo_study, tmp_path):
    first, second = surest(demo_study, "N", 2)
    demo_study.relabel([first], "j")
    demo_study.delete([second])
    demo_study.insert(first + 90, "E")
    paths = demo_study.export(tmp_path)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    assert [path.name for path in paths] == ["demo.atr", "demo.beats.csv", "demo.json"]
    assert beats_in(read_back(tmp_path)) == labels(demo_study)
    assert read_back(tmp_path).fs == 360
    assert len(paths[1].read_text().splitlines()) == len(demo_study.beats) + 1
    assert "holternet" in json.dumps(json.loads(paths[2].read_text()))


def test_one_file_in_the_way_stops_the_whole_export(demo_study, tmp_path):
    (tmp_path / "demo.json").write_text("mine")
    with pytest.raises(OutputExistsError):
        demo_study.export(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("demo.json", "mine")]
    demo_study.export(tmp_path, force=True)
    assert (tmp_path / "demo.json").read_text() != "mine"


def test_not_even_force_writes_over_the_recording_or_its_annotations(demo_study, demo_header):
    with pytest.raises(StorageError, match="belongs to the recording"):
        demo_study.export(demo_header.parent, force=True, with_signal=True)
    demo_header.with_suffix(".atr").write_bytes(b"\0\0")
    with pytest.raises(StorageError, match="belongs to the recording"):
        demo_study.export(demo_header.parent, force=True)


def test_import_then_export_keeps_every_field_of_every_mitdb_file(data, tmp_path):
    headers = sorted((data / "mitdb").glob("*.hea"))
    assert len(headers) == 48
    for header in headers:
        with ecgviewer.open_study(header) as study:
            study.import_annotations()
            study.export(tmp_path)
        theirs, ours = read_back(header.parent, header.stem), read_back(tmp_path, header.stem)
        for field in FIELDS:
            assert np.array_equal(getattr(ours, field), getattr(theirs, field)), (header, field)


def test_an_import_replaces_the_model_where_it_reaches_but_no_decision(demo_study, tmp_path):
    before = labels(demo_study)
    early = demo_study.beats.sample[:100]
    wfdb.wrann("part", "atr", early + 3, ["L"] * 100, fs=360, write_dir=tmp_path)
    demo_study.relabel([early[10]], "A")
    demo_study.import_annotations(tmp_path / "part.atr")
    expected = {sample + 3: "L" for sample in early.tolist() if sample != early[10]}
    expected |= {early[10]: "A"} | {s: label for s, label in before.items() if s > early[-1]}
    assert labels(demo_study) == expected
    assert demo_study.new_corrections == 1
    demo_study.undo()
    assert labels(demo_study) == before | {early[10]: "A"}


def test_a_reviewers_span_goes_between_the_imported_rhythm_marks(demo_study, tmp_path):
    wfdb.wrann(
        "marks",
        "atr",
        np.array([10, 200, 50_000, 107_900]),
        list("+N+N"),
        aux_note=["(SBR", "", "(P", ""],
        fs=360,
        write_dir=tmp_path,
    )
    demo_study.import_annotations(tmp_path / "marks.atr")
    demo_study.rhythm.mark(SpanKind.AF, 10_000, 30_000)
    demo_study.export(tmp_path)
    expected = [(10, "(SBR"), (10_000, "(AFIB"), (30_000, "(SBR"), (50_000, "(P")]
    assert rhythms_in(read_back(tmp_path)) == expected


def test_exported_files_are_made_in_no_folder_that_only_the_owner_may_open(
    demo_study, tmp_path, monkeypatch
):
    """On Windows, a folder made with mode 0o700 passes an owner-only ACL on to its files."""
    modes, mkdir = [], os.mkdir

    def watched(path, mode=0o777):
        modes.append(mode)
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", watched)
    demo_study.export(tmp_path / "shared", with_signal=True)
    assert set(modes) == {0o777}


def test_a_file_with_no_beats_brings_its_rhythms_alone(data):
    with passing_study(data / "vfdb" / "418.hea") as study:
        study.analyze()
        before, urgent = labels(study), urgent_pauses(study)
        holds = describe_annotations(study.recording, study.companion)
        study.import_annotations()
        marked = [span for span in study.snapshot().spans if span.kind == SpanKind.VF]
        outside = ~covered(marked, np.array(list(before)), SpanKind.VF)
        assert holds == "rhythm marks, but no beats"
        assert len(marked) > 20
        assert set(np.array(list(before))[outside].tolist()) <= labels(study).keys()
        assert urgent_pauses(study) <= urgent


def urgent_pauses(study):
    return study.snapshot().episodes.of_kind(EpisodeKind.PAUSE).urgent.sum()


def test_a_file_with_beats_for_two_parts_leaves_what_lies_between(demo_study, tmp_path):
    before, samples = labels(demo_study), demo_study.beats.sample
    parts = np.r_[samples[:40], samples[-40:]]
    wfdb.wrann("parts", "atr", parts, ["L"] * 80, fs=360, write_dir=tmp_path)
    holds = describe_annotations(demo_study.recording, tmp_path / "parts.atr")
    demo_study.import_annotations(tmp_path / "parts.atr")
    assert re.fullmatch(r"80 beat labels for 1\d(\.\d)?% of the time", holds)
    assert labels(demo_study) == before | dict.fromkeys(parts.tolist(), "L")
