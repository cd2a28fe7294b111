import json
import os
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

import ecgviewer
from ecgviewer.core.errors import RecordingError, StorageError
from ecgviewer.findings.episodes.search import EpisodeFinder
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.findings.words.sections import summary_sections
from ecgviewer.study.finishing import read_signed
from ecgviewer.study.storage import store
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION
from ecgviewer.workspace.lookup import recording_of
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels, surest, teach_half_of_v


def store_file(home):
    (file,) = home.glob("reviews/*/review.sqlite")
    return file


def edited(header):
    with ecgviewer.open_study(header) as study:
        study.relabel(surest(study, "N", 2), "A")
        return labels(study)


def test_a_renamed_and_moved_recording_finds_its_review_and_history(demo_header, tmp_path):
    expected = edited(demo_header)
    shutil.copy(demo_header.with_suffix(".dat"), tmp_path / "other.dat")
    (tmp_path / "other.hea").write_text(demo_header.read_text().replace("demo", "other"))
    with ecgviewer.open_study(tmp_path / "other.hea") as study:
        assert study.analyzed
        assert labels(study) == expected
        assert study.undo().summary == "2 beats changed: 2 A to N"


def test_a_recording_that_differs_in_one_sample_gets_its_own_review(demo_header):
    with demo_header.with_suffix(".dat").open("r+b") as file:
        file.seek(100_000)
        file.write(b"\x55\x05")
    with ecgviewer.open_study(demo_header) as study:
        assert not study.analyzed


def test_two_windows_on_one_review_keep_each_others_edits(demo_header):
    with ecgviewer.open_study(demo_header) as one, ecgviewer.open_study(demo_header) as two:
        first, second, third = surest(one, "N", 3)
        one.relabel([first], "V")
        two.relabel([second], "A")
        one.delete([third])
    with ecgviewer.open_study(demo_header) as study:
        assert [labels(study).get(sample) for sample in (first, second, third)] == ["V", "A", None]
        assert study.steps == 3


def test_on_a_full_disk_the_edit_is_refused_and_not_shown(demo_study):
    before, connection = labels(demo_study), demo_study._review.store._connection
    connection.execute("PRAGMA max_page_count = 1")  # SQLite's own stand-in for a full disk
    with pytest.raises(StorageError, match="full"):
        demo_study.relabel(demo_study.beats.sample, "V")
    assert labels(demo_study) == before
    assert demo_study.undo_title is None
    connection.execute("PRAGMA max_page_count = 100000")
    demo_study.relabel(demo_study.beats.sample, "V")
    assert set(demo_study.beats.symbol) == {"V"}


def test_a_workspace_that_cannot_be_made_is_named(analysed_workspace, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECGVIEWER_HOME", str(tmp_path / "file" / "workspace"))
    with pytest.raises(StorageError, match="Cannot write in the workspace"):
        ecgviewer.open_study(analysed_workspace.demo())


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"not a database" * 100,
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b'"position": 1', b'"position": 0'),
    ],
)
def test_a_damaged_review_is_kept_aside_and_reported(demo_header, home, damage):
    edited(demo_header)
    damaged = damage(store_file(home).read_bytes())
    store_file(home).write_bytes(damaged)
    assert sum(map(len, Workspace().worklist())) == 1
    with ecgviewer.open_study(demo_header) as study:
        (aside,) = home.glob("reviews/*damaged*")
        assert str(aside) in study.warnings[0]
        assert study.status == "new"
    assert (aside / "review.sqlite").read_bytes() == damaged


def test_a_damaged_analysis_is_made_again_under_the_decisions(demo_header, home):
    expected = edited(demo_header)
    for file in home.glob("reviews/*/*.npz"):
        file.write_bytes(file.read_bytes()[:500])
    with ecgviewer.open_study(demo_header) as study:
        assert not study.analyzed
        study.analyze()
        assert labels(study).keys() == expected.keys()
        assert study.beats.symbol[study.beats.decided].tolist() == ["A", "A"]


def test_a_review_from_a_newer_version_is_refused_untouched(demo_header, home):
    with closing(sqlite3.connect(store_file(home))) as connection:
        connection.execute(f"PRAGMA user_version = {REVIEW_FORMAT_VERSION + 1}")
    stored = store_file(home).read_bytes()
    with pytest.raises(StorageError, match="newer version"):
        ecgviewer.open_study(demo_header)
    assert store_file(home).read_bytes() == stored
    ((), (listed,)) = Workspace().worklist()
    assert listed.path.name == "demo.hea" and "newer version" in listed.reason


def test_a_review_whose_store_has_gone_is_reported(demo_header, home):
    store_file(home).unlink()
    with ecgviewer.open_study(demo_header) as study:
        assert "damaged" in study.warnings[0]


def test_a_review_that_cannot_be_opened_is_not_taken_for_damaged(demo_header, home, monkeypatch):
    monkeypatch.setattr(store, "sqlite_uri", lambda path: "file://server/share/review.sqlite")
    with pytest.raises(StorageError, match="Cannot open"):
        ecgviewer.open_study(demo_header)
    assert not list(home.glob("reviews/*damaged*"))


def test_a_network_path_is_given_to_sqlite_in_the_form_that_it_takes():
    uri = store.sqlite_uri(PureWindowsPath(r"\\server\share\a b\review.sqlite"))
    assert uri == "file:////server/share/a%20b/review.sqlite"
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):  # not "invalid authority"
        sqlite3.connect(f"{uri}?mode=rw", uri=True)


def test_sqlite_is_asked_to_survive_a_power_cut(demo_study):
    connection = demo_study._review.store._connection
    settings = [
        connection.execute(f"PRAGMA {name}").fetchone() for name in ("synchronous", "fullfsync")
    ]
    assert settings == [(3,), (1,)]


@pytest.mark.parametrize(
    "array", ["features", "network", "shape", "symbol", "sample", "confidence"]
)
def test_mending_is_no_step_and_leaves_a_finished_review_finished(demo_study, demo_header, array):
    demo_study.answer(*surest(demo_study, "N"), "L")
    teach_half_of_v(demo_study)
    unretrained = labels(demo_study)
    demo_study.retrain()
    demo_study.finish()
    before, steps = labels(demo_study), demo_study.steps
    damage_array(demo_study.folder, array)
    with open_in(Workspace(), demo_header, in_process=True) as study:
        assert "damaged" in study.warnings[0]
        study.analyze()
        assert (study.status, study.steps, study.analyzed) == ("finished", steps, True)
        assert labels(study).keys() == before.keys()
        assert labels(study) == before or array == "symbol"
        assert study.next_question() is not None
        study.undo(), study.undo()
        assert labels(study) == unretrained
        study.retrain()
        assert labels(study) == before


def damage_array(folder, name):
    """Change one byte of this array in each file that holds it."""
    for file in folder.glob("*.npz"):
        with zipfile.ZipFile(file) as archive:
            found = [info for info in archive.infolist() if info.filename == f"{name}.npy"]
        content = bytearray(file.read_bytes())
        for info in found:
            content[info.header_offset + 400] ^= 0xFF
        file.write_bytes(content)


def test_a_review_stays_on_its_time_axis_when_the_rate_comes_to_be_read_otherwise(demo_header):
    expected = edited(demo_header)
    demo_header.write_text(demo_header.read_text().replace(" 360 ", " 347.5 ", 1))
    with open_in(Workspace(), demo_header, in_process=True) as study:
        assert (labels(study), study.recording.fs) == (expected, 360)
        assert "347.5 Hz" in study.warnings[0]
        study.retrain()
    assert recording_of(*Workspace().reviews()).fs == 360


def test_a_finished_review_keeps_its_figures_when_the_way_of_counting_changes(
    demo_header, monkeypatch
):
    def figures():
        with ecgviewer.open_study(demo_header) as study:
            summary = study.snapshot().summary
            as_json = json.loads(json.dumps(exported_summary(summary)))
            return as_json, summary_sections(summary), key_findings(summary), list(summary.episodes)

    with ecgviewer.open_study(demo_header) as study:
        study.finish()
        signed = figures()
        monkeypatch.setattr(Summary, "total_beats", 7)
        find = EpisodeFinder.episodes
        monkeypatch.setattr(EpisodeFinder, "episodes", lambda *a: find(*a)[:3])
        read_signed.cache_clear()
        assert figures() == signed and signed[0]["review"]["state"] == "finished"
        study.finish(False)
        assert all(now != then for now, then in zip(figures(), signed, strict=True))


def test_a_recording_that_changes_or_vanishes_is_reported(demo_study, demo_header):
    assert demo_study.recording_trouble() is None
    with demo_header.with_suffix(".dat").open("ab") as file:
        file.write(b"more")
    assert "has changed" in demo_study.recording_trouble()
    demo_header.with_suffix(".dat").unlink()
    with pytest.raises(RecordingError, match="moved or deleted"):
        demo_study.start_analysis()


@pytest.mark.skipif(os.name != "posix", reason="Windows keeps a user's folder private by itself")
def test_the_workspace_is_for_its_owner_only(analysed_workspace, home):
    home.mkdir(mode=0o755)
    ecgviewer.open_study(analysed_workspace.demo()).close()
    for path in (home, store_file(home).parent, store_file(home)):
        assert path.stat().st_mode & 0o077 == 0


def test_removing_a_review_leaves_nothing_of_it(demo_header, home):
    edited(demo_header)
    Workspace().remove(*Workspace().reviews())
    assert list((home / "reviews").iterdir()) == []
    assert demo_header.exists()


def test_a_colleague_gets_labels_history_and_patient_model(demo_study, tmp_path, monkeypatch):
    demo_study.answer(*surest(demo_study, "N"), "L")
    teach_half_of_v(demo_study)
    demo_study.retrain()
    demo_study.save_copy(tmp_path / "review.ecgreview")
    monkeypatch.setenv("ECGVIEWER_HOME", str(tmp_path / "colleague"))
    Workspace().add_review_file(tmp_path / "review.ecgreview")
    with ecgviewer.open_study(Workspace().demo()) as study:
        assert labels(study) == labels(demo_study)
        assert study.retrained
        assert study.undo().title == "Undo: Retrain"


@pytest.mark.parametrize("member", [None, "../outside.npz", "0" * 32 + "/review.sqlite"])
def test_a_file_that_is_no_review_is_refused(tmp_path, home, member):
    path = tmp_path / "x.ecgreview"
    path.write_bytes(b"text")
    if member:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(member, "text" * 100)
    with pytest.raises(StorageError, match="not an ecgviewer review"):
        Workspace().add_review_file(path)
    assert [path.name for path in home.rglob("*")] == ["reviews"]
