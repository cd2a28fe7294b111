from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from ecgviewer.core.beats import Origin
from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.core.patient import Patient
from ecgviewer.core.report_layout import Layout
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.signature import Signature
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.calls import Call, CallRules, call_sizes
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.words.draft import draft_conclusion, sentences_of
from ecgviewer.findings.words.file_name import report_name
from ecgviewer.findings.words.headline import headline
from ecgviewer.findings.words.main_findings import main_findings
from ecgviewer.findings.words.narrative import heart_around, key_findings, unchecked_findings
from ecgviewer.findings.words.sections import summary_sections
from ecgviewer.report.example_strips import ExampleStrips
from tests.support.drawn_ecg import between, drawn, relabelled
from tests.support.rhythms import FS, judged, rhythm, span
from tests.support.scripted import Script, between_sinus, of, vt

AF = (span(SpanKind.AF, 10, 130),)


def codes(snapshot):
    return [finding.code for finding in main_findings(snapshot.summary)]


def marks(snapshot):
    return {finding.code: finding.mark for finding in main_findings(snapshot.summary)}


def text_of(snapshot):
    return " ".join(finding.text for finding in key_findings(snapshot.summary))


def with_run(beats, **fields):
    return rhythm("N" * 200 + "V" * beats + "N" * 800, **fields)


def test_a_triplet_ranks_below_af_and_a_longer_run_above_it():
    assert codes(with_run(3, spans=AF)) == ["af", "vt"]
    assert headline(with_run(3, spans=AF).summary).startswith("AF 12")
    assert codes(with_run(6, spans=AF)) == ["vt", "af"]
    assert codes(with_run(3, spans=(span(SpanKind.AF, 10, 20),))) == ["vt", "af"]


def test_only_a_marked_rate_with_no_other_cause_is_a_finding():
    assert codes(rhythm("N" * 60, 1.3)) == []
    assert "Bradycardia under 40 bpm: 1 episode" in text_of(rhythm("N" * 60, 1.7))
    assert codes(rhythm("N" * 60, 1.7, spans=(span(SpanKind.AV_BLOCK_3, 0, 99),))) == ["av_block_3"]
    assert codes(rhythm("N" * 60, {30: 40.0})) == ["pause"]
    assert codes(rhythm("N" * 120, 0.35)) == ["tachycardia"]


def test_the_list_of_calls_is_the_clinic_s_to_set():
    sizes = call_sizes(with_run(3, spans=AF).summary)
    assert CallRules().calls(sizes) == [Call.AF]
    assert CallRules({Call.VT: 3, Call.AF: 360}).calls(sizes) == [Call.VT]
    assert CallRules().rank(sizes) < CallRules({}).rank(sizes)


def test_a_finding_is_checked_once_the_episodes_that_it_cites_are():
    snapshot = rhythm("N" * 200, spans=(*AF, span(SpanKind.AF, 150, 160)))
    assert marks(snapshot) == {"af": "not checked"}
    assert marks(judged(snapshot, EpisodeKind.AF, "confirmed")) == {"af": "checked, 1 of 2"}
    marked = rhythm("N" * 200, spans=(span(SpanKind.AF, 10, 130, by_reviewer=True),))
    assert marks(marked) == {"af": "checked"} and not unchecked_findings(marked.summary)


def test_every_urgent_episode_must_be_checked_and_imported_labels_are_not():
    pauses = rhythm("N" * 40, {10: 5.0, 20: 4.0})
    assert marks(judged(pauses, EpisodeKind.PAUSE, "confirmed")) == {"pause": "not checked"}
    assert marks(rhythm("NNRRRVVVNN")) == dict.fromkeys(["v_beats", "vt", "R"], "not checked")


def test_ectopy_is_checked_once_its_main_shapes_are():
    snapshot = rhythm("NNNNV" * 20)

    def mark(*reviewed):
        origin = np.zeros(100, np.uint8)
        origin[list(reviewed)] = Origin.ANSWERED
        cluster = np.int32([1] * 70 + [2] * 25 + [3] * 5)
        beats = replace(snapshot.beats, origin=origin, cluster=cluster)
        return marks(replace(snapshot, beats=beats))["v_beats"]

    assert (mark(4), mark(4, 75), mark(4, 74)) == ("not checked", "not checked", "checked")


def test_a_tick_is_undone_when_its_finding_changes():
    (finding,) = main_findings(with_run(3).summary)
    notes = Notes(layout=Layout(ticked=((finding.code, finding.size),)))
    assert marks(with_run(3, notes=notes)) == {"vt": "checked"}
    assert marks(with_run(4, notes=notes)) == {"vt": "not checked"}


def test_bundle_branch_block_is_named_as_labelled():
    assert "Right bundle branch block, as labelled: 6 beats (60%)." in text_of(
        rhythm("RRRRRRNNNN", 1)
    )


def test_the_qtc_limit_is_lower_for_a_man_and_a_child_gets_a_warning():
    snapshot = drawn(120, rr_s=1.0, qt_s=0.455)
    snapshot.recording.start_time = datetime(2020, 6, 1)

    def text(**details):
        return text_of(replace(snapshot, notes=Notes(Patient(**details))))

    assert "Long QTc" in text(sex="male") and "Long QTc" not in text(sex="female") + text()
    assert "for adults" in text(birth_date="2002-06-02")
    assert "for adults" not in text(birth_date="2002-06-01")


def test_an_st_shift_that_comes_with_a_turn_of_the_axis_is_positional_and_last():
    def turn(signal, time_s):
        signal[1, (time_s >= 150) & (time_s < 330)] *= 0.3

    levels = (between(150, 330, -0.2), 0.0)
    upright, turned = (drawn(pr_s=0.24, st_mv=levels, spoil=each) for each in (None, turn))
    assert codes(upright) == ["st_shift", "long_pr"]
    assert codes(turned) == ["long_pr", "positional_st"]
    assert "Positional ST shift" in text_of(turned) and "ST" not in headline(turned.summary)
    assert "st_shift" not in call_sizes(turned.summary)
    slowly = (lambda time_s: np.interp(time_s, [120, 240, 330, 340], [0, -0.2, -0.2, 0]), 0.0)
    assert "st_shift" in codes(drawn(st_mv=slowly, spoil=turn))


def test_every_episode_on_a_posture_s_plateau_is_positional_but_not_a_shift_on_top_of_it():
    def turn(signal, time_s):
        signal[1, (time_s >= 300) & (time_s < 800)] *= 0.3

    def shifts(*peaks_mv):
        def level(time_s):
            first, second = between(400, 490, peaks_mv[0]), between(620, 710, peaks_mv[1])
            return between(300, 800, -0.06)(time_s) + first(time_s) + second(time_s)

        summary = drawn(1800, st_mv=(level, 0.0), spoil=turn).summary
        return [len(each) for each in summary.st_shifts]

    assert shifts(-0.06, -0.06) == [0, 2]
    assert shifts(-0.06, -0.17) == [1, 1]


def test_the_draft_asserts_only_what_is_checked(scripted):
    script, (af, run) = between_sinus(of(Rhythm.AF, 400), vt(40, "V"), read=True)
    script.sinus(80)
    study = scripted(script)
    diary = (
        TimedNote(sum(af) // 2, "Racing"),
        TimedNote(study.recording.n_samples - 9, "So. Tired"),
    )
    study.set_notes(Notes(diary=diary))
    urgent, rate, symptom = sentences_of(draft_conclusion(study.snapshot()))
    assert urgent.endswith(
        "suggests non-sustained ventricular tachycardia, which is not confirmed."
    )
    assert rate.startswith("Mean rate") and symptom == "“So. Tired” came in sinus rhythm."
    study.set_rhythm(*af, "af")
    study.set_rhythm(*run, "vt")
    draft = draft_conclusion(study.snapshot())
    assert draft.startswith("Non-sustained ventricular tachycardia: 1 episode of 40 beats")
    assert "“Racing” came with atrial fibrillation." in draft


def test_the_draft_of_a_normal_recording_says_so(scripted):
    (script := Script(read=True)).sinus(100)
    assert draft_conclusion(scripted(script).snapshot()) == (
        "Sinus rhythm, mean rate 75 bpm. No arrhythmia was found."
    )


def test_a_symptom_is_told_with_a_pause_s_length_and_with_the_time_that_was_lost():
    summary = rhythm("N" * 400, {50: 4.0}, spans=(span(SpanKind.UNREADABLE, 200, 320),)).summary
    assert heart_around(summary, 52 * FS).endswith("pause of 4 s")
    assert heart_around(summary, 260 * FS) == "not analysed"
    assert heart_around(summary, 190 * FS) == "60 bpm, 35 s not analysed"


@pytest.mark.parametrize(
    ("patient", "name"),
    [
        (Patient("Test Patient", "47/11"), "Test_Patient_47_11_2020-06-01"),
        (Patient("../Иванова: <b>"), "Иванова_b_2020-06-01"),
        (Patient("?"), "signal_2020-06-01"),
    ],
)
def test_the_file_is_named_after_the_patient_and_the_date(patient, name):
    snapshot = rhythm("NN", notes=Notes(patient))
    snapshot.recording.start_time = datetime(2020, 6, 1, 9)
    assert report_name(snapshot) == name
    amended = replace(snapshot, replaces=Signature(1, "Reader A", datetime.now()))
    assert report_name(amended) == f"{name}_v2"


def test_a_labelled_block_takes_in_its_wide_qrs_and_is_not_counted_as_normal():
    wide = drawn(120, qrs_s=0.15)
    assert "wide_qrs" in codes(wide) and "as in bundle branch block" in text_of(wide)
    assert {"R", "wide_qrs"} <= {*codes(relabelled(wide, 0, 20, "R"))}
    labelled = relabelled(wide, 0, 120, "R")
    assert "wide_qrs" not in codes(labelled) and "(100%); QRS up to 1" in text_of(labelled)
    rows = {row.label: row.value for row in summary_sections(labelled.summary)[0].rows}
    assert rows["Normal"] == "none" and rows["Bundle branch block"].endswith("(100%)")


def test_ectopy_is_said_to_be_absent_only_where_it_would_be_seen():
    assert "Ventricular and supraventricular ectopic beats: none." in text_of(rhythm("N" * 200))
    assert "Ventricular ectopic beats: none." in text_of(rhythm("N" * 200, spans=AF))
    assert "Supraventricular ectopic beats: none." in text_of(rhythm("NNVNN"))
    with_vf = rhythm("N" * 60, spans=(span(SpanKind.VF, 10, 20),))
    assert "Supraventricular ectopic beats: none." in text_of(with_vf)


def test_af_beneath_pacing_is_accounted_for_and_shown_where_it_governs(scripted, qapp):
    script, (af,) = between_sinus(of(Rhythm.AF, 200), read=True)
    study = scripted(script)
    study.set_rhythm(af[0], middle := sum(af) // 2, "paced")
    assert "Atrial fibrillation goes on beneath the other rhythms" in text_of(study.snapshot())
    assert ExampleStrips(study.snapshot()).front.starts[0] >= middle - 3 * study.recording.fs


def test_the_draft_names_af_beside_the_pause_that_a_symptom_came_with():
    marked = (span(SpanKind.AF, 60, 130, by_reviewer=True),)
    notes = Notes(diary=(TimedNote(70 * FS, "Faint"),))
    snapshot = rhythm("N" * 200, {50: 4.0}, spans=marked, notes=notes)
    draft = draft_conclusion(judged(snapshot, EpisodeKind.PAUSE, "confirmed"))
    assert "“Faint” came with a pause of 4 s and atrial fibrillation." in draft
