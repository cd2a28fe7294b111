"""Trends from the raw signal to the stored review and its files."""

import json
from pathlib import Path

import pytest
import wfdb

import ecgviewer
from ecgviewer.core.errors import EditError
from ecgviewer.core.median_beats import Mark
from ecgviewer.evaluation.st_scores import Shift, marked_shifts, shifted
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace


def figures(study):
    return exported_summary(study.snapshot().summary)["trends"]


def usual_marks_s(study):
    trends = study.snapshot().trends
    return trends.marks_s(trends.st.usual)


def test_a_shift_in_a_real_record_reaches_the_files_and_is_kept_when_signed(data, tmp_path):
    header = data / "ltstdb" / "s20341.hea"
    recording = open_recording(header)
    fs, beats = recording.fs, read_annotations(header.with_suffix(".atr"), recording.fs).beats()
    changed = shifted(recording, beats.sample, [Shift(round(600 * fs), round(720 * fs), 1, -0.2)])
    path = write_signal(changed, tmp_path, "shifted", force=False)[0]
    with open_in(Workspace(), path, in_process=True) as study:
        study.analyze()
        atr, _, summary = study.export(tmp_path / "out")
        study.finish()
        (signed,) = study.snapshot().episodes.of_kind(EpisodeKind.ST_SHIFT)
    (episode,) = (e for e in json.loads(summary.read_text())["episodes"] if e["kind"] == "st_shift")
    assert (episode["lead"], episode["depth_mv"]) == ("ECG2", pytest.approx(-0.2, abs=0.04))
    assert (episode["start_s"], episode["duration_s"]) == pytest.approx((600, 120), abs=15)
    assert (signed.lead, signed.depth_mv) == (episode["lead"], episode["depth_mv"])
    marks = wfdb.rdann(str(atr.with_suffix("")), "atr")
    notes = [
        note for symbol, note in zip(marks.symbol, marks.aux_note, strict=True) if symbol == "s"
    ]
    assert notes == ["(ST1-", f"AST1{1000 * episode['depth_mv']:.0f}", "ST1-)"]


def test_imported_labels_get_only_the_reviewer_s_st_shifts(data, tmp_path):
    def notes():
        atr = study.export(tmp_path, force=True)[0]
        marks = read_annotations(atr, study.recording.fs)
        return marks.note[marks.symbol == "s"].tolist()

    with open_in(Workspace(), data / "ltstdb" / "s20571.hea", in_process=True) as study:
        study.analyze()
        study.import_annotations()
        (episode,) = study.snapshot().episodes.of_kind(EpisodeKind.ST_SHIFT)
        assert notes() == []
        study.rhythm.judge(episode, "confirmed")
        assert notes()[::2] == ["(ST0-", "ST0-)"]


def test_the_reference_s_episodes_are_read(data):
    notes = read_annotations(data / "ltstdb" / "s20571.sta", 250)
    (shift,) = marked_shifts(notes, 450_000)
    assert (shift.start // 250, shift.stop // 250, shift.lead, shift.mv) == (1016, 1424, 0, -0.206)


def test_a_moved_mark_is_one_stored_step(demo_study, demo_header):
    before, steps = figures(demo_study), demo_study.steps
    demo_study.usual_beat.move_mark(Mark.T_END, usual_marks_s(demo_study)[Mark.T_END] + 0.03)
    assert (demo_study.steps, demo_study.undo_title) == (steps + 1, "Move the T end")
    with ecgviewer.open_study(demo_header) as again:
        assert figures(again)["qt"]["median_ms"] == before["qt"]["median_ms"] + 30
        assert figures(again)["corrections_ms"] == {"t_end": 30}
    demo_study.usual_beat.move_mark(Mark.QRS_END, usual_marks_s(demo_study)[Mark.QRS_END] - 0.01)
    assert figures(demo_study)["corrections_ms"] == {"qrs_end": -10, "t_end": 30}
    demo_study.undo()
    demo_study.undo()
    assert figures(demo_study) == before


@pytest.mark.parametrize("to_s", [-0.3, 2, float("nan")])
def test_a_mark_cannot_pass_another_or_leave_the_beat(demo_study, to_s):
    with pytest.raises(EditError, match="The J point must lie from"):
        demo_study.usual_beat.move_mark(Mark.QRS_END, to_s)


def test_imported_labels_are_measured_too(data):
    with open_in(Workspace(), data / "mitdb" / "119.hea", in_process=True) as study:
        study.analyze()
        before = figures(study)["qrs"]
        study.import_annotations()
        after = figures(study)["qrs"]
    assert after["measured_percent"] > 90
    assert after["median_ms"] == pytest.approx(before["median_ms"], abs=1)


def test_lost_median_beats_are_made_again(demo_header, home):
    with ecgviewer.open_study(demo_header) as study:
        before = figures(study)
    (file,) = (file for file in home.glob("reviews/*/*.npz") if "median_wave" in read_arrays(file))
    arrays = read_arrays(file)
    file.unlink()
    write_arrays(file, **{name: each for name, each in arrays.items() if name != "median_wave"})
    with open_in(Workspace(), demo_header, in_process=True) as study:
        study.analyze()
        assert figures(study) == before


def test_a_review_of_format_1_says_that_they_were_not_looked_for():
    stored = Path(__file__).parents[1] / "fixtures" / "version_1"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with ecgviewer.open_study(stored / "drawn.hea") as study:
        assert figures(study) is None
        texts = [finding.text for finding in key_findings(study.snapshot().summary)]
        assert any("Not looked for" in text and "ST shift, long QT" in text for text in texts)
        with pytest.raises(EditError, match="Update it first"):
            study.usual_beat.move_mark(Mark.T_END, 0.3)
