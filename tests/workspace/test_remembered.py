"""A remembered rate is not used against the signal, and what was guessed stays with the review."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import ecgviewer
from ecgviewer.cli.main import main
from ecgviewer.core.errors import SamplingRateNeededError
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.pace import PACE_EXCERPT_S, pace_of
from ecgviewer.formats.readers import open_recording, open_signals
from ecgviewer.workspace.import_choices import ImportChoices, remember_choices
from ecgviewer.workspace.open_study import PreviewNeededError, open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.device_files import BREATHING, ECG, ROWS
from tests.support.recording_files import as_text, ecg_mv


def remember(path, fs):
    remember_choices(Workspace(), open_signals(path, ReadOptions()), ImportChoices(("ecg",), fs))


@pytest.mark.parametrize(("true_fs", "remembered_fs"), [(360, 130), (500, 250), (130, 512)])
def test_a_rate_that_the_beats_contradict_is_not_used(tmp_path, true_fs, remembered_fs):
    (path := tmp_path / "a.csv").write_text("ecg\n" + as_text(ecg_mv(60, true_fs)))
    remember(path, remembered_fs)
    with pytest.raises(SamplingRateNeededError, match=f"The {remembered_fs} Hz .* is not used"):
        ecgviewer.open_study(path)
    with pytest.raises(PreviewNeededError) as question:
        open_in(Workspace(), path, may_ask=True)
    assert "bpm" in question.value.preview.lead_notes[0]
    assert not Workspace().reviews()


def test_time_stamps_win_over_a_remembered_rate(tmp_path):
    (path := tmp_path / "a.csv").write_text("t,ecg [mV]\n" + as_text(ROWS / 250, ECG))
    remember(path, 300)
    with ecgviewer.open_study(path) as study:
        assert study.recording.fs == 250
        assert "time stamps give 250 Hz" in study.warnings[0]


def test_guesses_stay_with_the_review_until_the_user_settles_them(tmp_path):
    (path := tmp_path / "a.csv").write_text("ecg,b\n" + as_text(ECG, -ECG))
    remember(path, 250)
    ecgviewer.open_study(path).close()
    (Workspace().root / "imports.json").unlink()
    for leads in (None, ["b"]):
        with ecgviewer.open_study(path, leads=leads) as study:
            assert "an earlier file of this layout: ecg at 250 Hz" in study.recording.guesses[-1]
            summary = json.loads(study.export(tmp_path / "out", force=True)[2].read_text("utf-8"))
            assert tuple(summary["recording"]["warnings"]) == study.warnings
    open_in(Workspace(), path, leads=["ecg"], options=ReadOptions(250, "mV")).close()
    with ecgviewer.open_study(path) as study:
        assert study.warnings == ()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_the_report_says_how_the_file_was_read(tmp_path, qapp):
    (path := tmp_path / "a.csv").write_text("ecg\n" + as_text(ECG))
    remember(path, 250)
    ecgviewer.open_study(path).close()
    pdf = tmp_path / "a.pdf"
    assert main(["report", str(path), "--out", str(pdf), "--form=short"]) == 0
    text = subprocess.check_output(["pdftotext", "-l", "1", pdf, "-"], encoding="utf-8")
    assert "an earlier file of this layout: ecg at 250 Hz" in " ".join(text.split())


def test_each_note_is_given_once_also_after_the_file_is_renamed(tmp_path):
    kept = np.delete(ROWS, range(1000, 1300))
    (path := tmp_path / "a.csv").write_text(
        "t,p,q\n" + as_text(kept / 250, BREATHING[kept], ECG[kept])
    )
    with ecgviewer.open_study(path) as study:
        first = study.warnings
        study.finish()
    for name in ("b.csv", "c.csv"):
        with ecgviewer.open_study(path := path.rename(tmp_path / name)) as study:
            assert {note.replace(name, "a.csv") for note in study.warnings} == set(first)
            assert len(study.warnings) == 3


def test_real_recordings_are_likely_at_their_own_rate_and_not_at_one_far_off(data):
    likely = {1: 0, 130 / 360: 0, 1 / 2: 0, 2: 0, 360 / 130: 0}
    for path in sorted((data / "mitdb").glob("*.hea")):
        signal = open_recording(path).read(0, 300 * 360)[0]
        for factor in likely:
            fs = 360 * factor
            pieces = np.array_split(signal, int(len(signal) / fs / PACE_EXCERPT_S))[:6]
            likely[factor] += pace_of(pieces, fs).is_likely
    assert likely.pop(1) == 48
    assert likely[130 / 360] + likely[360 / 130] <= 2
    assert likely[1 / 2] + likely[2] <= 11
