from dataclasses import replace

import pytest

from ecgviewer.core.notes import TimedNote
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.words.narrative import unchecked_findings
from tests.support.labels import labels
from tests.support.scripted import FS, Script, between_sinus, of, vt


@pytest.fixture
def read(scripted):
    def study_of(*parts):
        script, extents = between_sinus(*parts, read=True)
        return scripted(script), *extents

    return study_of


def titles(study):
    return [item.title for item in study.queue.agenda().items if "rate" not in item.title]


def first(study):
    return study.queue.turn().next()[1]


def test_the_order_is_urgent_then_findings_then_symptoms_then_totals(read):
    def singles(script):
        script.sinus(120, symbol="NNV")

    study, *_ = read(singles, of(Rhythm.SVT, 9, 0.4), vt(4), of(Rhythm.MOBITZ_2), singles)
    study.set_notes(replace(study.notes, diary=(TimedNote(5 * FS, "Dizzy"),)))
    assert titles(study) == [
        "Second-degree AV block, Mobitz II",
        "Non-sustained ventricular tachycardia",
        "Supraventricular tachycardia",
        "Rhythm at symptoms",
        "Families of beats",
    ]


def test_a_finding_leaves_the_queue_once_its_longest_and_fastest_are_confirmed(read):
    runs = [of(Rhythm.SVT, 5, 0.5), of(Rhythm.SVT, 12, 0.5), of(Rhythm.SVT, 5, 0.3)]
    study, *_ = read(*runs, of(Rhythm.SVT, 5, 0.5, sure=0.55))
    longest, fastest, doubted, _ = first(study).members
    assert [each.reason for each in (longest, fastest, doubted)] == ["longest", "fastest", ""]
    assert doubted.start > fastest.start
    study.queue.batches.judge([fastest], [longest])
    assert first(study).members[0].reason == "longest"
    study.queue.batches.judge(first(study).members[:1], [])
    assert "Supraventricular tachycardia" not in titles(study)


def test_a_script_is_asked_about_a_sure_finding_and_at_a_symptom_and_then_no_more(read):
    study, run, _ = read(vt(4), lambda script: script.sinus(200))
    at = study.recording.n_samples - 20 * FS
    study.set_notes(replace(study.notes, diary=(TimedNote(at, "Palpitations"),)))
    assert study.next_rhythm_question() == pytest.approx(run, abs=FS / 4)
    study.answer_rhythm(*study.next_rhythm_question(), "vt")
    start, stop = study.next_rhythm_question()
    assert start == at - 45 * FS < at < stop
    study.answer_rhythm(start, stop, "sinus")
    assert study.next_rhythm_question() is study.next_question(for_report=True) is None
    assert study.next_question() is not None


def test_short_suspicions_are_judged_together_and_an_exception_is_marked(read):
    study, *_ = read(*[vt(count, sure=0.4) for count in (8, 10, 12)])
    batch = first(study)
    assert (batch.title, len(batch.members)) == ("Possible VT", 3)
    study.queue.batches.judge(batch.members[1:], batch.members[:1])
    (found,) = study.snapshot().episodes.of_kind(EpisodeKind.VT)
    assert (found.beats, found.verdict, titles(study)) == (12, "confirmed", [])


@pytest.mark.parametrize(("beats", "queued"), [(18, False), (26, True)])
def test_a_doubt_is_in_the_queue_only_if_it_can_change_the_report(read, beats, queued):
    """The S total may be off by 20 beats."""
    doubted = of(Rhythm.SVT, beats, 0.4, sure=0.4)
    study, *_ = read(of(Rhythm.SVT, 40, 0.4), doubted, lambda script: script.sinus(6000))
    assert study.rhythm_guide.question()
    assert any("doubt" in title or "Possible" in title for title in titles(study)) == queued


def test_a_stretch_is_split_where_its_rate_changes(scripted):
    script = Script(read=True)
    script.sinus()
    fast = script.sinus(100, 0.45, p_wave=False)
    slow = script.sinus(20, 1.2, p_wave=False)
    script.reads(Rhythm.AF, fast[0], slow[1], sure=0.75)
    script.sinus()
    assert scripted(script).next_rhythm_question() == pytest.approx(fast, abs=2 * FS)


def test_a_script_is_asked_first_where_most_time_is_at_stake(read):
    study, _, longer = read(of(Rhythm.AF, 20, sure=0.6), of(Rhythm.JUNCTIONAL, 60, sure=0.6))
    assert study.next_rhythm_question() == pytest.approx(longer, abs=FS)


def test_a_missed_rhythm_that_is_marked_raises_doubt_of_its_like(read):
    def unread(script):
        return script.rhythm(Rhythm.JUNCTIONAL, 20, 1.3, sure=0.03)

    study, one, other = read(unread, unread)
    assert study.next_rhythm_question() is None
    study.set_rhythm(*one, "junctional")
    assert study.next_rhythm_question() == pytest.approx(other, abs=2 * FS)


def test_agreeing_takes_the_doubt_off_like_stretches_but_settles_none_unseen(read):
    study, *_ = read(*[of(Rhythm.JUNCTIONAL, 20, 1.3, sure=0.7)] * 3)
    assert len(study.rhythm_guide.open_rhythms().stretches) == 3
    start, stop = study.next_rhythm_question()
    study.answer_rhythm(start, stop, "junctional")
    assert study.rhythm_guide.open_rhythms().stretches == []
    assert study.snapshot().settled.total == pytest.approx(stop - start, abs=FS)


def test_a_few_seconds_that_are_denied_take_no_long_episode_with_them(read):
    study, short, like, long, _ = read(*(of(Rhythm.AF, count) for count in (10, 12, 200, 300)))
    change = study.answer_rhythm(*short, "sinus")
    assert [(each.start, each.stop) for each in (*change.followers, *change.held)] == [like]
    assert study.snapshot().rhythms.at(sum(long) // 2) == Rhythm.AF


def test_like_stretches_wait_for_a_second_look_if_they_hold_much_of_the_burden(read):
    study, one, like, _ = read(*(of(Rhythm.AF, count) for count in (40, 40, 400)))
    change = study.answer_rhythm(*one, "sinus")
    assert (change.followers, len(change.held)) == ((), 1)
    assert study.next_rhythm_question() == like


def test_small_families_are_asked_about_if_together_they_could_spoil_a_total(scripted):
    def asked(count):
        script, _ = between_sinus(
            lambda script: script.sinus(400 * count, symbol="N" * 99 + "S"), read=True
        )
        return "Families of beats" in titles(scripted(script))

    assert (asked(2), asked(4)) == (False, True)


def test_a_stretch_that_holds_two_rhythms_is_split(scripted):
    script = Script(read=True)
    script.sinus()
    whole = script.rhythm(Rhythm.AF, 300)
    doubted = whole[0] + 100 * FS, whole[0] + 160 * FS
    script.reads(Rhythm.AF, *doubted, sure=0.45)
    assert scripted(script).next_rhythm_question() == pytest.approx(doubted, abs=6 * FS)


def test_naming_a_rhythm_confirms_its_episode_until_the_answer_is_taken_off(read):
    study, _ = read(of(Rhythm.AF, 60, sure=0.6))
    asked = study.next_rhythm_question()
    study.answer_rhythm(*asked, "af")
    assert study.snapshot().episodes.of_kind(EpisodeKind.AF)[0].verdict == "confirmed"
    study.set_rhythm(*asked, None)
    assert study.snapshot().episodes.of_kind(EpisodeKind.AF)[0].verdict is None


def test_an_empty_queue_leaves_no_count_of_beats_unchecked(scripted):
    """Too few V beats to spoil their total, but enough for the first page to name them."""
    script, _ = between_sinus(lambda script: script.sinus(45, symbol="NNV"), read=True)
    study = scripted(script)
    assert [each.code for each in unchecked_findings(study.snapshot().summary)] == ["v_beats"]
    while (sample := study.next_question(for_report=True)) is not None:
        study.answer(sample, labels(study)[sample])
    assert unchecked_findings(study.snapshot().summary) == []
