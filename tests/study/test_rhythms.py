"""Beats, rhythms and episodes of an analysis that has read the rhythms tell one story."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import ecgviewer
from ecgviewer.core.caching import Memo
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import BLOCKS, SECOND_DEGREE, Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM, RHYTHM_KINDS, VT_KINDS, EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.marks import spans_of
from ecgviewer.formats.readers import read_annotations
from ecgviewer.formats.stored.array_file import read_arrays
from tests.support.labels import labels
from tests.support.scripted import FS, between_sinus, of, vt


@pytest.fixture
def read(scripted):
    """The study of these parts between sinus rhythm, and then their extents."""

    def opened(*parts):
        script, extents = between_sinus(*parts, read=True)
        return scripted(script), *extents

    return opened


def story(study):
    return " ".join(each.rhythm for each in study.rhythms)


def symbols(study, extent):
    return "".join(study.beats.symbol[study.beats.between(*extent)])


def listed(study):
    return study.snapshot().episodes.accepted


def samples(study, extent):
    return study.beats.sample[study.beats.between(*extent)]


def check_story(study):
    """What must hold after any edit."""
    rhythms, snapshot = study.rhythms, study.snapshot()
    assert (rhythms[0].start, rhythms[-1].stop) == (0, study.recording.n_samples)
    assert all(a.stop == b.start and a.start < a.stop for a, b in pairwise(rhythms))
    assert all(0 <= e.confidence <= 1 and (e.confidence == 1 or not e.decided) for e in rhythms)
    afresh = replace(snapshot, last_times=Memo())
    assert (list(afresh.episodes), afresh.rhythms[:]) == (list(snapshot.episodes), rhythms)
    timeline, episodes = snapshot.rhythms, snapshot.episodes.accepted
    in_vt = timeline.ranges(Rhythm.VT).contains(study.beats.sample)
    assert Group.S not in study.beats.group[in_vt]
    for kind in set(KIND_OF_RHYTHM.values()) & set(RHYTHM_KINDS):
        own = timeline.ranges(*(r for r, k in KIND_OF_RHYTHM.items() if k == kind))
        found = episodes.of_kind(*(VT_KINDS if kind == EpisodeKind.VT else [kind])).ranges
        assert (found.overlap(own.start, own.stop) > 0).all(), kind
        if kind not in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
            assert not found - own - snapshot.intervals.not_analysed, kind


@pytest.mark.parametrize(
    ("part", "name", "label", "title", "urgent"),
    [
        (vt(), "vt", "V", "Non-sustained ventricular tachycardia", True),
        (vt(3), "vt", "V", "Non-sustained ventricular tachycardia", False),
        (vt(90, "S"), "vt", "V", "Sustained ventricular tachycardia", True),
        (of(Rhythm.SVT, 20, 0.4, "V"), "svt", "S", "Supraventricular tachycardia", False),
        (of(Rhythm.ECTOPIC_ATRIAL), "ectopic_atrial", "S", "Ectopic atrial rhythm", False),
        (of(Rhythm.JUNCTIONAL, 20, 1.1), "junctional", "j", "Junctional rhythm", False),
        (of(Rhythm.IDIOVENTRICULAR), "idioventricular", "V", "Idioventricular rhythm", False),
        (of(Rhythm.PACED, symbol="V"), "paced", "/", "Paced rhythm", False),
        (of(Rhythm.AF, 8, symbol="S"), "af", "N", "Atrial fibrillation", False),
        (of(Rhythm.WENCKEBACH), "wenckebach", "N", "Second-degree AV block, Wenckebach", False),
        (of(Rhythm.MOBITZ_2), "mobitz_2", "N", "Second-degree AV block, Mobitz II", True),
        (of(Rhythm.TWO_TO_ONE), "two_to_one", "N", "Second-degree AV block, 2:1", True),
        (of(Rhythm.COMPLETE_BLOCK), "complete_block", "V", "High-grade or complete AV block", True),
    ],
)
def test_a_rhythm_is_one_stretch_one_episode_and_survives_export(
    read, tmp_path, part, name, label, title, urgent
):
    study, extent = read(part)
    rates = (EpisodeKind.BRADYCARDIA, EpisodeKind.TACHYCARDIA)
    (episode,) = listed(study).of_kind(*(kind for kind in RHYTHM_KINDS if kind not in rates))
    assert (episode.title, episode.urgent, set(symbols(study, extent))) == (title, urgent, {label})
    assert story(study) == f"sinus {name} sinus"
    assert study.rhythms[1].confidence == pytest.approx(0.93, abs=0.06)
    assert episode.blocked_p_waves or name not in BLOCKS
    check_story(study)

    atr, _, summary = study.export(tmp_path / "out")
    assert json.loads(summary.read_text())["rhythms"] == [vars(each) for each in study.rhythms]
    before = [(each.rhythm, each.start, each.stop) for each in study.rhythms]
    study.import_annotations(atr)
    assert [(each.rhythm, each.start, each.stop) for each in study.rhythms] == before
    assert all(each.decided for each in study.rhythms)


def test_any_rhythm_can_be_set_over_any_other_and_taken_off(read):
    study, *extents = read(vt(symbol="V"), of(Rhythm.AF, 40), of(Rhythm.MOBITZ_2))
    before = (study.rhythms, labels(study), list(listed(study)))
    start, stop = extents[0][0] + 3 * FS, extents[-1][1] - 5 * FS
    for rhythm in Rhythm:
        study.set_rhythm(start, stop, rhythm.value)
        assert (rhythm, start, stop, 1, True) in [tuple(vars(e).values()) for e in study.rhythms]
        assert story(study).startswith("sinus vt") and story(study).endswith("mobitz_2 sinus")
        check_story(study)
        study.set_rhythm(start, stop, None)
        assert (study.rhythms, labels(study), list(listed(study))) == before


def test_a_mark_under_another_returns_and_af_goes_on_beneath_vt(read, tmp_path):
    study, (start, stop) = read(of(Rhythm.SVT, 100, 0.5))
    study.set_rhythm(start, stop, "af")
    burden = study.snapshot().summary.time_in_percent(EpisodeKind.AF)
    study.set_rhythm(start + 10 * FS, start + 20 * FS, "vt")
    assert story(study) == "sinus af vt af sinus"
    assert study.snapshot().summary.time_in_percent(EpisodeKind.AF) == burden
    written = spans_of(read_annotations(study.export(tmp_path / "out")[0]), 10**9)
    assert written == [replace(span, by_reviewer=False) for span in study.snapshot().spans]
    study.rhythm.resize(
        study.snapshot().span_of(listed(study)[0]), start + 10 * FS, start + 12 * FS
    )
    assert study.rhythms[3].start == start + 12 * FS
    study.set_rhythm(start + 10 * FS, start + 12 * FS, None)
    assert story(study) == "sinus af sinus"
    study.set_rhythm(start, stop, None)
    assert story(study) == "sinus svt sinus"


def test_a_long_mark_in_the_window_leaves_the_vt_in_it(read):
    study, extent = read(vt(10, "V"))
    study.rhythm.mark(SpanKind.AF, 0, study.recording.n_samples)
    assert (story(study), set(symbols(study, extent))) == ("af vt af", {"V"})
    assert len(listed(study).of_kind(EpisodeKind.AF)) == 1
    assert "ventricular tachycardia" in study.set_rhythm(0, 10**6, "af").warning
    assert (story(study), set(symbols(study, extent))) == ("af", {"N"})


def test_a_span_gives_way_to_decided_beats(read):
    study, extent = read(vt())
    beats = samples(study, extent)
    study.relabel(beats[:10], "S")
    assert story(study) == "sinus svt vt sinus"
    assert [each.decided for each in study.rhythms] == [False, True, False, False]
    study.relabel(beats[12:], "N")
    assert story(study) == "sinus svt sinus"
    assert len(listed(study).of_kind(EpisodeKind.V_COUPLET)) == 1
    study.set_rhythm(*extent, "vt")
    assert symbols(study, extent) == "S" * 10 + "VV" + "N" * 18
    check_story(study)


@pytest.mark.parametrize(
    ("symbol", "name"),
    [("V", "idioventricular"), ("A", "ectopic_atrial"), ("j", "junctional"), ("/", "paced")],
)
def test_three_labelled_beats_name_their_rhythm_also_in_an_earlier_mark(read, symbol, name):
    (study,) = read()
    study.set_rhythm(0, 20 * FS, "sinus")
    study.relabel(study.beats.sample[10:12], symbol)
    assert set(story(study).split()) == {"sinus"}
    study.relabel(study.beats.sample[12], symbol)
    assert story(study).startswith(f"sinus {name} sinus")
    check_story(study)
    study.set_rhythm(0, 20 * FS, "sinus")
    assert set(story(study).split()) == {"sinus"}


def test_a_run_that_is_labelled_among_imported_beats_is_exported(read, tmp_path):
    (study,) = read()
    study.import_annotations(study.export(tmp_path / "first")[0])
    study.relabel(study.beats.sample[10:14], "j")
    marks = read_annotations(study.export(tmp_path / "second")[0])
    assert marks.note[marks.symbol == "+"].tolist() == ["(N", "(NOD", "(N"]


def test_ectopic_beats_do_not_break_up_a_paced_rhythm(read):
    study, _ = read(lambda script: script.sinus(22, symbol="///V//VV///", p_wave=False))
    assert story(study) == "sinus paced sinus"
    assert len(listed(study).of_kind(EpisodeKind.V_SINGLE, EpisodeKind.V_COUPLET)) == 4


def test_spikes_before_the_p_waves_name_a_paced_rhythm(scripted):
    script, _ = between_sinus(read=True)
    script.spikes += [sample - 0.22 * FS for sample, _ in script.beats[10:20]]
    study = scripted(script)
    assert (story(study), study.rhythms[1].confidence) == ("sinus paced sinus", 1)


def test_a_rejected_span_gives_its_labels_back_and_stays_listed(read):
    study, extent = read(vt(symbol="NNV"))
    episode = listed(study)[0]
    study.rhythm.judge(episode, "rejected")
    assert (story(study), symbols(study, extent)) == ("sinus", "NNV" * 10)
    (rejected,) = study.snapshot().episodes.of_kind(EpisodeKind.VT)
    assert (rejected.start, rejected.stop, rejected.verdict) == (
        episode.start,
        episode.stop,
        "rejected",
    )
    study.rhythm.judge(rejected, "confirmed")
    assert (study.rhythms[1].rhythm, study.rhythms[1].decided) == ("vt", True)


def test_deleting_its_beats_takes_a_short_vt_away(read):
    study, extent = read(vt(4))
    study.delete(samples(study, extent)[1:])
    assert story(study) == "sinus"


def test_a_pause_after_vt_is_a_pause(read):
    def vt_and_pause(script):
        extent = vt()(script)
        script.sinus(1, 3.2)
        return extent

    study, _ = read(vt_and_pause)
    assert listed(study).of_kind(EpisodeKind.PAUSE).urgent.tolist() == [True]


@pytest.mark.parametrize("rhythm", SECOND_DEGREE)
@pytest.mark.parametrize("edit", ["insert", "remove"])
def test_a_block_goes_with_its_last_dropped_beat(read, rhythm, edit):
    study, _ = read(of(rhythm))
    for p in study.snapshot().conduction.blocked.tolist():
        assert rhythm in story(study)
        study.insert(p + 50, "N") if edit == "insert" else study.waves.remove_p(p)
        check_story(study)
    assert story(study) == "sinus"


def test_only_the_reviewers_p_wave_makes_a_block_outside_the_spans(read):
    study, _ = read(lambda script: script.dropped())
    assert story(study) == "sinus"
    study.waves.add_blocked_p(int(study.snapshot().conduction.unconducted[0]))
    assert story(study) == "sinus mobitz_2 sinus"


def test_the_reviews_limit_divides_vt_from_idioventricular_rhythm(read):
    study, _ = read(of(Rhythm.VT, 20, 0.55))
    study.rhythm.set_thresholds(Thresholds(vt_bpm=120))
    assert story(study) == "sinus idioventricular sinus"


def test_short_af_is_counted_apart(read):
    study, *_ = read(of(Rhythm.AF, 8), of(Rhythm.AF, 50), of(Rhythm.AF, 12))
    summary = exported_summary(study.snapshot().summary)
    assert {name: af["count"] for name, af in summary["af_by_length"].items()} == {
        "at_least_30_s": 1,
        "under_30_s": 2,
    }
    assert list(summary["episode_totals"])[-2:] == ["junctional", "paced"]


def test_the_most_serious_doubt_is_asked_first_and_like_stretches_follow(read):
    unsure, missed = of(Rhythm.SVT, 40, 0.4, sure=0.6), of(Rhythm.AF, 40, sure=0.4)
    study, first, af, *_ = read(unsure, missed, of(Rhythm.SVT, 20, 0.4), of(Rhythm.JUNCTIONAL))
    assert study.next_rhythm_question() == pytest.approx(af, abs=FS)
    study.answer_rhythm(*af, "af")
    assert study.next_rhythm_question() == pytest.approx(first, abs=FS / 4)
    first = study.next_rhythm_question()
    study.answer_rhythm(*first, "sinus")
    assert story(study).count("svt") == 1  # the last of a finding does not go unseen
    study.answer_rhythm(*(second := study.next_rhythm_question()), "sinus")
    assert "svt" not in story(study) and "junctional" in story(study)
    study.answer_rhythm(*study.next_rhythm_question(), "junctional")
    assert (study.next_rhythm_question(), study.steps) == (None, 4)
    decided = [each.rhythm for each in study.rhythms if each.decided]
    assert decided == ["sinus", "af", "sinus", "junctional"]
    with ecgviewer.open_study(study.recording.path) as again:
        assert again.rhythms == study.rhythms
    study.set_rhythm(*first, None)
    study.set_rhythm(*second, None)
    assert story(study).count("svt") == 2


def test_urgent_vt_never_follows_an_answer_that_talks_it_down(read):
    study, first, _ = read(vt(sure=0.6), vt(sure=0.6))
    study.answer_rhythm(*first, "svt")
    assert story(study) == "sinus svt sinus vt sinus"


def test_a_wide_rhythm_with_nothing_to_compare_is_asked_about_and_named_until_then(scripted):
    script, (extent,) = between_sinus(lambda script: script.sinus(60, 0.55), read=True)
    script.uncompared.append(extent)
    study = scripted(script)
    assert exported_summary(study.snapshot().summary)["uncompared"] == [
        {"start": extent[0], "stop": extent[1]}
    ]
    assert study.next_rhythm_question() == extent
    study.answer_rhythm(*extent, "vt")
    assert (
        exported_summary(study.snapshot().summary)["uncompared"],
        set(symbols(study, extent)),
    ) == (
        [],
        {"V"},
    )
    assert listed(study)[0].verdict == "confirmed"


def test_retrain_stores_raw_probabilities(read):
    study, extent, _ = read(vt(), lambda script: script.sinus(30, symbol="NV"))
    study.relabel(study.beats.sample[study.beats.symbol == "V"][-8:], "F")
    assert study.retrain().trial.better
    stored = read_arrays(study.rhythm_guide.open_rhythms().state.analysis.labelling_file)
    assert set(symbols(study, extent)) == {"V"}
    assert np.all(stored["probabilities"][study.beats.between(*extent), Group.N] > 0.99)


@pytest.mark.parametrize(
    "given", [(0, 100, "wobble"), (100, 100, "vt"), (-9, -1, "vt"), (0.5, 9, "vt")]
)
def test_a_bad_range_or_name_is_refused(read, given):
    (study,) = read()
    for edit in (study.set_rhythm, study.answer_rhythm):
        with pytest.raises(ecgviewer.EcgViewerError):
            edit(*given)
    assert study.steps == 0


@pytest.mark.parametrize("seed", range(4))
def test_any_edits_keep_one_story_and_every_decision(read, seed):
    parts = [vt(12), of(Rhythm.AF), of(Rhythm.SVT, 12, 0.4), of(Rhythm.COMPLETE_BLOCK, 2)]
    study, *_ = read(*parts, of(Rhythm.JUNCTIONAL), of(Rhythm.WENCKEBACH))
    random, decided = np.random.default_rng(seed), {}
    for action in random.choice(["label", "label", "set", "answer", "judge", "beat"], 40):
        first = random.integers(len(study.beats) - 30)
        some = study.beats.sample[first : first + random.integers(1, 25)]
        symbol, rhythm = random.choice(list("NSVj/")), [*Rhythm, None][random.integers(16)]
        if action == "label":
            study.relabel(some, symbol)
            decided |= dict.fromkeys(some.tolist(), symbol)
        elif action == "beat":
            study.answer(some[0], symbol)
            decided[some[0]] = symbol
        elif action == "judge":
            study.rhythm.judge(listed(study)[random.integers(4)], "rejected")
        else:
            getattr(study, f"{action}_rhythm")(some[0] - 30, some[-1] + 30, rhythm)
        check_story(study)
        assert decided.items() <= labels(study).items()
