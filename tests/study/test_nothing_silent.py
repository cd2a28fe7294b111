"""No verdict is dropped, and no stale figure is given, without a word."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecgviewer
from ecgviewer.core.recording import ReadOptions
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.formats.readers import read_annotations
from ecgviewer.workspace.open_study import open_in, passing_study
from ecgviewer.workspace.workspace import Workspace
from tests.support.scripted import FS, Script, between_sinus, vt

FIXTURES = Path(__file__).parents[1] / "fixtures"


def with_vt(first, count, read):
    """Beats at one steady rate, of which `count` from `first` on are ventricular."""
    script = Script(read)
    script.sinus(first, 0.5)
    script.rhythm(Rhythm.VT, count, 0.5) if read else script.sinus(count, 0.5, "V")
    script.sinus(80 - first - count, 0.5)
    return script


def updated(study, script, monkeypatch):
    with monkeypatch.context() as patch:
        script.stand_in(patch)
        return study.start_analysis().wait()


@pytest.mark.parametrize("verdict", ["confirmed", "rejected"])
@pytest.mark.parametrize(("first", "count"), [(29, 6), (31, 3), (30, 7)])
def test_an_update_carries_a_verdict_to_the_episode_whose_ends_have_moved(
    scripted, monkeypatch, verdict, first, count
):
    study = scripted(with_vt(30, 5, read=False))
    study.rhythm.judge(study.snapshot().episodes[0], verdict)
    change = updated(study, with_vt(first, count, read=True), monkeypatch)
    assert [each.verdict for each in study.snapshot().episodes.of_kind(EpisodeKind.VT)] == [verdict]
    assert not change.warning
    study.undo()
    assert study.snapshot().episodes[0].verdict == verdict


@pytest.mark.parametrize("verdict", ["confirmed", "rejected"])
def test_an_update_names_the_verdict_that_it_cannot_carry(scripted, monkeypatch, verdict):
    study = scripted(with_vt(30, 5, read=False))
    study.rhythm.judge(study.snapshot().episodes[0], verdict)
    change = updated(study, with_vt(20, 30, read=True), monkeypatch)
    assert study.snapshot().episodes[0].verdict is None
    assert (
        "to keep your verdict: non-sustained ventricular tachycardia at 0:00:16" in change.warning
    )


def test_marking_vt_over_af_and_taking_it_off_leaves_the_af(data):
    with passing_study(data / "mitdb" / "210.hea") as study:
        study.analyze()
        burden, minute = study.snapshot().summary.time_in_percent(EpisodeKind.AF), 60 * 360
        study.rhythm.mark(SpanKind.VT, 5 * minute, 9 * minute)
        (span,) = (span for span in study.snapshot().spans if span.by_reviewer)
        study.rhythm.resize(span, 5 * minute, 6 * minute)
        study.rhythm.clear(SpanKind.VT, 5 * minute, 6 * minute)
        assert study.snapshot().summary.time_in_percent(EpisodeKind.AF) == burden > 80


def test_a_corrected_unit_calls_for_a_new_analysis_and_shows_no_old_levels(demo_header):
    def levels(study):
        return np.nanmedian(abs(study.snapshot().trends.st.level_mv))

    with open_in(Workspace(), demo_header, in_process=True) as study:
        before = levels(study)
    with open_in(Workspace(), demo_header, options=ReadOptions(unit="2 mV")):
        pass
    with open_in(Workspace(), demo_header, in_process=True) as study:
        summary = exported_summary(study.snapshot().summary)
        assert (study.analyzed, summary["trends"]) == (False, None)
        assert "unit of the signal was changed" in summary["recording"]["warnings"][-1]
        study.analyze()
        assert study.analyzed and levels(study) == pytest.approx(2 * before, rel=0.2)


def test_a_review_of_format_2_keeps_the_unit_that_it_was_analysed_in():
    stored = FIXTURES / "version_2"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with open_in(Workspace(), stored / "drawn.hea") as study:
        study.finish(False)
    for unit, analysed in (("2 mV", False), (None, True)):
        with open_in(Workspace(), stored / "drawn.hea", options=ReadOptions(unit=unit)) as study:
            assert study.analyzed == analysed


@pytest.mark.parametrize("undone", [False, True])
def test_a_first_analysis_reopens_a_review_that_was_finished_without_it(
    scripted, monkeypatch, tmp_path, undone
):
    script, _ = between_sinus(vt(), read=True)
    header = scripted(script).recording.path
    with open_in(Workspace(tmp_path / "other"), header, in_process=True) as study:
        study.insert(FS, "N")
        script.stand_in(monkeypatch)
        analysing = study.start_analysis()
        study.finish()
        if undone:
            study.undo()
        analysing.wait()
        study.redo()
        assert study.status == "in review"
        assert study.snapshot().summary.episodes.of_kind(EpisodeKind.VT)
        study.undo()
        assert (study.status == "finished", len(study.beats)) == (not undone, 1)


def test_figures_that_are_not_the_signed_ones_say_so(demo_study, tmp_path):
    def told(study):
        summary = json.loads(study.export(tmp_path, force=True)[2].read_text())
        return [key_findings(study.snapshot().summary)[0].text, *summary["recording"]["warnings"]]

    known = set(demo_study.folder.glob("*.npz"))
    demo_study.finish()
    with ecgviewer.open_study(demo_study.recording.path) as study:
        (signed,) = set(study.folder.glob("*.npz")) - known
        signed.write_bytes(signed.read_bytes()[:200])
        assert all("is damaged" in text and "not the signed ones" in text for text in told(study))
        study.finish(False)
        study.finish()
        assert not any("not the signed ones" in text for text in told(study))
    Workspace().add_review_file(FIXTURES / "version_1" / "drawn.ecgreview")
    with ecgviewer.open_study(FIXTURES / "version_1" / "drawn.hea") as study:
        assert all("0.1.0" in text and "not the signed ones" in text for text in told(study))


def test_an_export_holds_what_another_study_has_edited(demo_study, tmp_path):
    with ecgviewer.open_study(demo_study.recording.path) as other:
        other.relabel(sample := other.beats.sample[3], "F")
    beats = read_annotations(demo_study.export(tmp_path)[0]).beats()
    assert beats.symbol[beats.sample == sample].tolist() == ["F"]


def test_the_second_opinion_of_the_same_model_differs_on_no_beat(data):
    for name in ("reported/complete_block_222_two_leads", "vfdb/418"):
        with passing_study(data / f"{name}.hea") as study:
            study.analyze()
            other = study.start_second_opinion(study.model).wait()
            assert other.symbol.tolist() == study.beats.symbol.tolist()
