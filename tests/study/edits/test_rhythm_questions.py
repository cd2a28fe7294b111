from dataclasses import replace

import numpy as np
import pytest

import ecgviewer
from ecgviewer.adaptation.evidence import Basis
from ecgviewer.analysis import pipeline
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.marks import spans_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.formats.readers import annotations_for
from ecgviewer.study.jobs.gather_evidence import evidence_of
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels
from tests.support.scripted import FS, Script, between_sinus


def long_af(script):
    return script.missed_af(120)


def s_beats(study, extent):
    return int(np.count_nonzero(study.beats.group[study.beats.between(*extent)] == Group.S))


def found(study, kind):
    return study.snapshot().episodes.accepted.of_kind(kind)


def answer(study, rhythm):
    return study.rhythm_guide.answer(study.rhythm_guide.question(), rhythm)


def test_plain_rhythms_raise_no_question(scripted):
    def abrupt_svt(script):
        script.sinus(15, 0.4, "S")

    script, _ = between_sinus(bigeminy, abrupt_svt)
    assert scripted(script).rhythm_guide.question() is None


def bigeminy(script, count=60):
    script.sinus(count, np.resize([0.5, 1.0], count), "SN")


def test_missed_af_is_asked_once_and_the_like_stretch_follows_as_the_models(scripted):
    """Among many S beats, those of the like stretch are a small change."""
    script, (first, second, _) = between_sinus(
        long_af, Script.missed_af, lambda s: bigeminy(s, 400)
    )
    study = scripted(script)
    before, question = labels(study), study.rhythm_guide.question()
    assert (question.stretch.suspected, question.stretch.reported) == (Rhythm.AF, False)
    assert (question.stretch.start, question.stretch.stop) == pytest.approx(first, abs=5 * FS)
    assert isinstance(study.next_question(), int)

    change = answer(study, Rhythm.AF)
    assert (study.steps, s_beats(study, first), s_beats(study, second)) == (1, 0, 0)
    assert [span.by_reviewer for span in study.snapshot().spans] == [True, False]
    assert not study.beats.decided.any()
    assert change.summary.startswith("1 like stretch (")
    assert "60 S to N. Episodes: atrial fibrillation 2 (was 0)" in change.summary
    assert study.rhythm_guide.question() is None
    with ecgviewer.open_study(study.recording.path) as reopened:
        assert reopened.rhythm_guide.question() is None
        assert reopened.snapshot().spans == study.snapshot().spans

    study.undo()
    assert (labels(study), study.snapshot().spans) == (before, ())
    assert study.rhythm_guide.question().stretch.start == question.stretch.start


def test_an_unlike_stretch_is_asked_about_on_its_own(scripted):
    script, (_, slow) = between_sinus(long_af, lambda script: script.missed_af(40, rr_s=1.1))
    study = scripted(script)
    assert not answer(study, Rhythm.AF).followers
    assert study.rhythm_guide.question().stretch.start == pytest.approx(slow[0], abs=8 * FS)


def test_leaving_a_stretch_as_it_is_changes_nothing_and_settles_it(scripted):
    study = scripted(between_sinus(long_af)[0])
    change = answer(study, None)
    assert change.summary == "No labels or episodes changed"
    assert (study.steps, study.rhythm_guide.question()) == (1, None)


@pytest.mark.parametrize("decision", ["beat", "mark", "verdict"])
def test_a_stretch_with_a_decision_in_it_does_not_follow(scripted, decision):
    script, (_, second) = between_sinus(long_af, Script.missed_af)
    study = scripted(script)
    singles = found(study, EpisodeKind.S_SINGLE)
    single = singles.take(singles.start > sum(second) // 2)[0]
    if decision == "beat":
        study.confirm([single.start])
    elif decision == "mark":
        study.rhythm.clear(SpanKind.AF, *second)
    else:
        study.rhythm.judge(single, "confirmed")
    answer(study, Rhythm.AF)
    assert (len(found(study, EpisodeKind.AF)), s_beats(study, second)) == (1, 20)


def test_no_beat_is_asked_n_or_s_inside_a_skipped_stretch(scripted):
    script, (af,) = between_sinus(long_af)
    study = scripted(script)
    assert af[0] <= study.next_question() < af[1]
    study.rhythm_guide.skip(study.rhythm_guide.question())
    rhythms = study.rhythm_guide.open_rhythms()
    assert (rhythms.question, study.steps) == (None, 0)
    assert not af[0] <= study.guide.question(rhythms.atria_in_doubt).sample < af[1]


def test_denied_af_goes_with_its_like_stretch_which_is_named(scripted):
    script, extents = between_sinus(long_af, Script.missed_af, Script.missed_af)
    script.spans += [Span(*extent, SpanKind.AF) for extent in extents]
    study = scripted(script)
    assert len(answer(study, None).held) == len(found(study, EpisodeKind.AF)) == 2
    change = answer(study, None)
    extents[1] = (change.followers[0].start, change.followers[0].stop)
    assert (len(found(study, EpisodeKind.AF)), s_beats(study, extents[1])) == (0, 20)
    assert [episode.start for episode in change.vanished] == [extents[1][0]]
    assert change.warning.startswith("No longer found: atrial fibrillation at")
    # Retrain must not take the stretch that only followed for one that was read.
    state = study.rhythm_guide.open_rhythms().state
    evidence, _ = evidence_of(
        state, state.analysis, np.zeros(0, [("sample", int), ("symbol", "U1")])
    )
    assert set(evidence.basis[study.beats.between(*extents[1])]) == {Basis.UNREAD}


def test_an_answer_leaves_ventricular_tachycardia_inside_the_stretch(scripted):
    script, (af,) = between_sinus(long_af)
    vt = Span(af[0] + 20 * FS, af[0] + 32 * FS, SpanKind.VT)
    script.spans += [Span(*af, SpanKind.AF), vt]
    study = scripted(script)
    answer(study, Rhythm.ATRIAL_FLUTTER)
    assert vt in study.snapshot().spans
    assert found(study, EpisodeKind.ATRIAL_FLUTTER) and not found(study, EpisodeKind.AF)


def test_sinus_tachycardia_loses_its_s_calls_but_for_the_premature_beat(scripted):
    script, extents = between_sinus(*[Script.tachycardia_called_s] * 3)
    study = scripted(script)
    assert study.rhythm_guide.question().stretch.suspected == Rhythm.SVT
    answer(study, Rhythm.SINUS)
    assert sorted(s_beats(study, extent) for extent in extents) == [1, 60, 60]
    change = answer(study, Rhythm.SINUS)
    assert [s_beats(study, extent) for extent in extents] == [1, 1, 1]
    assert not found(study, EpisodeKind.SVT)
    assert "supraventricular tachycardia at" in change.warning
    study.retrain()
    assert max(s_beats(study, extent) for extent in extents) <= 1
    study.undo()
    study.rhythm.mark(SpanKind.SVT, *extents[1])
    assert s_beats(study, extents[1]) == 60


def test_denied_second_degree_block_takes_like_ones_with_it_until_a_p_wave_is_added(scripted):
    study = scripted(between_sinus(*[Script.dropped] * 3)[0])
    blocked = study.snapshot().conduction.blocked
    change = answer(study, Rhythm.SINUS)
    assert (len(found(study, EpisodeKind.AV_BLOCK_2)), len(change.vanished)) == (0, 2)
    study.waves.add_blocked_p(blocked[-1])
    assert len(found(study, EpisodeKind.AV_BLOCK_2)) == 1
    assert study.rhythm_guide.question() is None


def test_agreeing_to_block_confirms_only_the_one_that_was_shown(scripted):
    study = scripted(between_sinus(*[Script.dropped] * 3)[0])
    answer(study, Rhythm.MOBITZ_2)
    assert found(study, EpisodeKind.AV_BLOCK_2).confirmed.tolist().count(False) == 2
    assert study.rhythm_guide.question() is None


@pytest.mark.parametrize("rhythm", [Rhythm.SINUS, Rhythm.MOBITZ_2])
def test_high_grade_block_comes_first_and_is_never_talked_down_unseen(scripted, rhythm):
    def standstill(script):
        return script.dropped(4)

    study = scripted(between_sinus(long_af, standstill, standstill)[0])
    assert len(study.rhythm_guide.question().alike) == 1
    assert "high-grade or complete av block" in answer(study, rhythm).warning.lower()
    assert len(found(study, EpisodeKind.AV_BLOCK_3)) == 1
    assert found(study, EpisodeKind.AV_BLOCK_2).confirmed.sum() == (rhythm == Rhythm.MOBITZ_2)
    assert study.rhythm_guide.question().stretch.suspected == Rhythm.COMPLETE_BLOCK


def test_a_stale_question_is_refused(scripted):
    study = scripted(between_sinus(long_af)[0])
    question = study.rhythm_guide.question()
    study.rhythm.mark(SpanKind.ATRIAL_FLUTTER, question.stretch.start, question.stretch.stop)
    with pytest.raises(EditError, match="has changed"):
        study.rhythm_guide.answer(question, Rhythm.AF)


def test_a_few_answers_bring_back_af_that_the_analysis_lacks(data, monkeypatch):
    def without_af(*given, analyze=pipeline.analyze):
        analysis = analyze(*given)
        return replace(analysis, spans=tuple(s for s in analysis.spans if s.kind not in WITHOUT_S))

    monkeypatch.setattr(pipeline, "analyze", without_af)
    with open_in(Workspace(), data / "mitdb" / "201.hea", in_process=True) as study:
        study.analyze()
        reference = annotations_for(study.recording, study.companion)
        true = Ranges.of(spans_of(reference, study.recording.n_samples), SpanKind.AF)
        for _ in range(6):
            if question := study.rhythm_guide.question():
                asked = Ranges.merged([question.stretch.start], [question.stretch.stop])
                answer(study, Rhythm.AF if 2 * (asked & true).total > asked.total else None)
        af = found(study, EpisodeKind.AF).ranges
        assert (af & true).total > 0.85 * max(true.total, af.total)
