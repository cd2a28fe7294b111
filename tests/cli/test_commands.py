import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import wfdb

import ecgviewer
from ecgviewer.cli.main import main
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import surest


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return status, printed.out, printed.err.splitlines()

    return run


def copy_of(header, folder, stem):
    folder.mkdir(exist_ok=True)
    shutil.copy(header.with_suffix(".dat"), folder)
    return shutil.copy(header, folder / f"{stem}.hea")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_analyze_gives_the_models_opinion_and_export_the_review(run, demo_header, home, tmp_path):
    with ecgviewer.open_study(demo_header) as study:
        study.relabel(surest(study, "N", 3), "j")
    demo_header.with_suffix(".atr").write_text("not read")
    stored = files_in(home)
    assert run("analyze", demo_header, "--out", tmp_path / "model")[0] == 0
    assert files_in(home) == stored
    assert run("export", demo_header, "--out", tmp_path / "review", "--with-signal")[0] == 0
    assert wfdb.rdann(str(tmp_path / "model" / "demo"), "atr").symbol.count("j") == 0
    assert wfdb.rdann(str(tmp_path / "review" / "demo"), "atr").symbol.count("j") == 3
    assert wfdb.rdrecord(tmp_path / "review" / "demo").sig_len == 108_000


def test_analyze_goes_past_a_bad_file_and_keeps_same_stems_apart(run, demo_header, tmp_path):
    one, two = (copy_of(demo_header, tmp_path / name, "день 1.a") for name in "ab")
    (tmp_path / "empty.edf").touch()
    out = tmp_path / "out"
    status, _, errors = run("analyze", one, tmp_path / "empty.edf", two.parent, one, "--out", out)
    assert status == 1
    assert len(errors) == 1
    assert "empty" in errors[0]
    assert sorted(path.name for path in out.glob("*.atr")) == ["_____1_a.atr", "_____1_a_2.atr"]


def test_recordings_analysed_together_give_what_each_gives_alone(run, data, tmp_path):
    records = sorted((data / "reported").glob("*.hea"))[:4]
    status, printed, _ = run("analyze", *records, "--out", tmp_path / "together")
    assert status == 0
    assert [line.split()[1] for line in printed.splitlines()] == [f"{r.name}:" for r in records]
    for record in records:
        assert run("analyze", record, "--out", tmp_path / "alone")[0] == 0
    together, alone = (
        {path.name: content for path, content in files_in(tmp_path / name).items()}
        for name in ("together", "alone")
    )
    assert len(together) == 12
    assert together == alone


def test_an_interrupt_stops_the_recordings_that_were_begun(run, demo_header, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    records = [copy_of(demo_header, tmp_path / name, name) for name in "abcd"]
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    monkeypatch.setattr("ecgviewer.cli.analyze.progress_line", interrupted)
    assert run("analyze", *records, "--out", tmp_path / "out")[0] == 130
    assert not files_in(tmp_path / "out")
    assert not list(temporary.glob("ecgviewer-*"))


def test_a_file_is_replaced_only_with_force(run, demo_header, tmp_path):
    (tmp_path / "demo.json").write_text("mine")
    status, _, (error,) = run("export", demo_header, "--out", tmp_path)
    assert (status, "--force" in error) == (1, True)
    assert run("analyze", demo_header, "--out", tmp_path)[0] == 1
    assert (tmp_path / "demo.json").read_text() == "mine"
    assert run("analyze", demo_header, "--out", tmp_path, "--force")[0] == 0
    assert json.loads((tmp_path / "demo.json").read_text())


@pytest.mark.parametrize(
    ("words", "status", "named"),
    [
        (["analyze", "x.hea"], 2, "--out"),
        (["analyze", "x.hea", "--out", "o", "--model", "nope"], 2, "nope"),
        (["analyze", "x.hea", "--out", "o", "--fs", "fast"], 2, "fast"),
        (["--demo", "x.hea"], 2, "--demo"),
        (["evaluate", "beats"], 2, "--data"),
        (["evaluate", "beats", "--data", "nowhere"], 1, "nowhere"),
        (["analyze", "x.hea", "--out", "o"], 1, "x.hea"),
        (["export", "x.hea", "--out", "o"], 1, "x.hea"),
    ],
)
def test_a_mistake_gets_one_line(run, words, status, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    got, _, (error,) = run(*words)
    assert got == status
    assert named in error
    assert not list(tmp_path.iterdir())


def test_models_are_listed_name_first(run):
    names = [line.split()[0] for line in run("models")[1].splitlines()]
    assert names[0] == "holternet"
    assert {"dbn", "sparse-autoencoder", "dbn-two-lead", "dag-cnn", "cdae", "rhythm-dnn"} < {*names}


def test_without_a_display_the_demo_prints_its_summary(run, monkeypatch):
    monkeypatch.setattr("ecgviewer.cli.window.has_display", lambda: False)
    status, printed, (remark,) = run("--demo")
    assert status == 0
    assert "no display" in remark
    assert "Ventricular" in printed


def test_evaluate_gives_the_counts_of_bxb(run, data):
    files = sorted((data / "ec57").glob("*.test"))
    ours = json.loads(run("evaluate", "compare", "--data", data, "--json", *files)[1])
    expected = json.loads((data / "ec57" / "expected.json").read_text())
    assert {name: {key: ours[name][key] for key in expected[name]} for name in ours} == expected


def test_evaluate_prints_a_table_for_each_trial(run, data, tmp_path):
    status, printed, _ = run(
        *("evaluate", "beats", "--data", data, "--records", "mitdb/106", "--answers", 2),
        *("--random", 2, "--first-minutes", 1, "--plot", tmp_path / "curve.svg"),
    )
    assert status == 0
    gross = [line.split() for line in printed.splitlines() if line.startswith("gross")]
    assert len(gross) == 4
    assert all(float(row[2].split("/")[0]) > 99.5 for row in gross)
    assert "<svg" in (tmp_path / "curve.svg").read_text()


def test_evaluate_corrections_gives_a_row_for_each_reviewer_and_round(run, data):
    status, printed, _ = run(
        *("evaluate", "corrections", "--data", data, "--records", "mitdb/223"),
        *("--reviewers", "start-seen", "--rounds", 2),
        *("--model", "dbn"),  # which leaves enough to mend
    )
    assert status == 0
    first, second = (line for line in printed.splitlines() if line.startswith("start-seen"))
    before, after = map(int, first.split()[1:3])
    assert after < before
    # EC57 does not count every mistake that a reviewer corrects, such as V for a fusion beat.
    assert after - 5 <= int(second.split()[3]) < after


@pytest.mark.parametrize(("command", "out"), [("export", "out"), ("report", "out.pdf")])
def test_reading_other_leads_leaves_the_stored_review_as_it_is(
    run, data, home, tmp_path, command, out
):
    header = data / "mitdb" / "223.hea"
    with open_in(Workspace(), header, in_process=True) as study:
        study.analyze()
        study.relabel(surest(study, "N", 3), "j")
        study.finish()
        expected, trail = study.snapshot().summary.symbol_counts, study.audit()

    def stored():
        """All but the audit trail, which rightly tells of the export."""
        files = files_in(home / "reviews")
        database = next(path for path in files if path.name == "review.sqlite")
        del files[database]
        with closing(sqlite3.connect(database)) as connection:
            return files, [line for line in connection.iterdump() if "audit" not in line[:40]]

    before = stored()
    assert run(command, header, "--out", tmp_path / out, "--leads", "V1")[0] == 0
    with ecgviewer.open_study(header, leads=["V1"]) as study:
        assert study.audit()[:-1] == trail
    assert stored() == before
    if command == "export":
        assert json.loads((tmp_path / out / "223.json").read_text())["beats"]["symbols"] == expected


def test_the_process_ends_with_its_status_and_output_and_leaves_nothing(demo_header, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    words = ["analyze", demo_header, tmp_path / "missing.edf", "--out", tmp_path / "out"]
    ended = subprocess.run(
        [sys.executable, "-m", "ecgviewer", *words],
        env=os.environ | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1
    assert " beats, " in ended.stdout and "missing.edf" in ended.stderr
    assert not list(scratch.glob("ecgviewer*"))
