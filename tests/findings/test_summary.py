import json
from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.core.beats import Origin
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.labels import Group
from ecgviewer.core.method import Method, Search
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.marks import noise_marks, rhythm_marks
from ecgviewer.findings.words.narrative import key_findings, rhythm_around
from ecgviewer.findings.words.sections import hrv_section, summary_sections
from ecgviewer.findings.words.table_rows import hourly_rows
from ecgviewer.findings.words.wording import format_percent
from tests.support.rhythms import FS, judged, rhythm, span


def test_hours_follow_the_clock():
    snapshot = rhythm("NNNV" * 1800, 1.0)
    snapshot.recording.start_time = datetime(2024, 3, 1, 23, 30)
    rows = [row.cells for row in hourly_rows(snapshot.summary)]
    assert [cells[0] for cells in rows] == ["23:30", "Day 2 00:00", "Day 2 01:00"]
    assert rows[1][1:6] == ["3,600", "60", "60", "60", "900"]


def test_a_start_without_a_date_is_only_a_time_of_day():
    snapshot = rhythm("NN")
    snapshot.recording.start_time = datetime.combine(UNKNOWN_DATE, time(9, 20))
    assert exported_summary(snapshot.summary)["recording"]["start_time"] == "09:20:00"
    assert "1900" not in str(summary_sections(snapshot.summary))


def test_variability_over_little_of_the_recording_says_so():
    sinus = rhythm("N" * 100, 1.0)
    mostly_af = rhythm("N" * 100, 1.0, spans=(span(SpanKind.AF, 0, 80),))
    assert hrv_section(sinus.summary).rows[0].value == "99"
    assert hrv_section(mostly_af.summary).rows[0].value == "20 (19.8% of the time)"


def test_af_burden_is_a_share_of_the_analysed_time():
    spans = (span(SpanKind.AF, 0, 40), span(SpanKind.UNREADABLE, 20, 40))
    snapshot = rhythm("N" * 99, spans=spans)
    assert snapshot.summary.time_in_percent(EpisodeKind.AF) == 25
    assert judged(snapshot, EpisodeKind.AF).summary.time_in_percent(EpisodeKind.AF) == 0


def test_the_review_counts_only_what_a_reviewer_decided():
    snapshot = rhythm("N" * 6, model="m", reviewers=("a",))
    beats = replace(snapshot.beats, origin=np.array(list(Origin), np.uint8))
    written = exported_summary(replace(snapshot, beats=beats).summary)
    review = written["review"]
    assert (review["beats_one_by_one"], review["beats_by_template"]) == (2, 1)
    assert (written["model"], review["reviewed_percent"]) == ("m", 50)


@pytest.mark.parametrize(("seconds", "not_analysed_s"), [(3, 0), (600, 600)])
def test_a_recording_with_no_beats_claims_nothing(seconds, not_analysed_s):
    snapshot = replace(rhythm(""), recording=ArrayRecording.of(np.zeros(seconds * FS), FS))
    written = exported_summary(snapshot.summary)
    rate = written["heart_rate"]
    assert (rate["mean_bpm"], rate["min"], rate["max"], *rate["in_af"].values()) == (None,) * 6
    assert written["recording"]["not_analysed_s"] == not_analysed_s
    assert [finding.text[:19] for finding in key_findings(snapshot.summary)] == [
        "No beats were found"
    ]


def test_key_findings_lead_with_what_is_urgent():
    method = Method("1", 1, {}, "", (Search.AF, Search.VF, Search.QT))
    snapshot = rhythm("NAAANNN", {5: 4.0}, lead_usable=np.ones((1, 9), bool), method=method)
    first, *_, unsought, last = key_findings(snapshot.summary)
    assert unsought.text == (
        "Not looked for: atrial flutter, AV block, loss of capture, ST shift "
        "and junctional or ectopic atrial rhythm."
    )
    assert (first.text, first.urgent) == ("1 pause of 2 s or more (4 s), at 0:00:03.", True)
    assert last.text == "No ventricular tachycardia or atrial fibrillation was found."


def test_key_findings_name_the_forms_of_ectopy_and_tell_paced_from_unknown():
    texts = [f.text for f in key_findings(rhythm("NVVN" + "VN" * 3 + "N//fQNNNNN").summary)]
    assert "Ventricular beats: 5 (25%), with bigeminy and 1 couplet." in texts
    assert "Paced beats: 3 (15%)." in texts
    assert "these include 1 escape beat." in key_findings(rhythm("NANjN").summary)[0].text


def test_the_rate_in_af_is_of_af_alone_and_its_s_beats_are_accounted_for():
    intervals = [1] * 20 + [0.5] * 40 + [1] * 20
    snapshot = rhythm("N" * 30 + "A" + "N" * 49, intervals, spans=(span(SpanKind.AF, 20.1, 40.1),))
    written = exported_summary(snapshot.summary)
    assert written["heart_rate"]["in_af"] == {"min_bpm": 120, "mean_bpm": 120, "max_bpm": 120}
    assert written["beats"]["symbols"] == {"N": 79, "A": 1}
    assert (written["beats"]["s_in_af"], written["episode_totals"]["s_single"]["count"]) == (1, 0)


def test_a_symptom_is_set_beside_the_rhythm_at_its_time():
    summary = rhythm("N" * 300, spans=(span(SpanKind.AF, 200, 260),)).summary
    assert rhythm_around(summary, 230 * FS) == "within 45 s: 60 bpm, atrial fibrillation"
    assert rhythm_around(summary, 100 * FS) == "within 45 s: 60 bpm"


def test_af_is_not_denied_where_nothing_has_looked_for_it():
    assert "not assessed" in str(summary_sections(rhythm("NNN").summary))
    analysed = rhythm(
        "NNN", lead_usable=np.ones((1, 4), bool), method=Method("1", 1, {}, "", (Search.AF,))
    )
    assert "not assessed" not in str(summary_sections(analysed.summary))


def test_percentages_never_round_to_none_or_all():
    assert list(map(format_percent, (0, 0.01, 10, 99.99, 100))) == [
        "0%",
        "<0.1%",
        "10%",
        ">99.9%",
        "100%",
    ]


def test_templates_group_by_class_and_shape_and_leave_out_noise():
    snapshot = rhythm("NLLVVVNV", 1.0, spans=(span(SpanKind.UNREADABLE, 7.5, 9),))
    beats = replace(
        snapshot.beats,
        cluster=np.array([0, 0, 0, -1, 70_000, 70_000, 1, 1], np.int32),
        origin=np.array([0, 0, 4, 4, 3, 3, 0, 0], np.uint8),
    )
    templates = replace(snapshot, beats=beats).templates
    assert [(t.key, t.symbol, t.indices.tolist(), t.reviewed) for t in templates] == [
        ((Group.N, 0), "L", [0, 1, 2], False),
        ((Group.N, 1), "N", [6], False),
        ((Group.V, 70_000), "V", [4, 5], True),
        ((Group.V, -1), "V", [3], True),
    ]


@given(
    st.lists(
        st.tuples(st.sampled_from("NNVVAF/"), st.sampled_from([0, 0.3, 0.8, 3.0])), max_size=60
    ),
    st.lists(
        st.builds(span, st.sampled_from(SpanKind), *[st.integers(0, 60)] * 2, st.booleans()),
        max_size=4,
    ),
    st.integers(0, 5),
)
def test_any_review_gives_figures_that_add_up(beats, spans, rejections):
    snapshot = rhythm([s for s, _ in beats], [rr or 0.01 for _, rr in beats], spans=tuple(spans))
    verdicts = tuple(Judgement.of(each, "rejected", FS) for each in snapshot.episodes[:rejections])
    snapshot = replace(snapshot, verdicts=verdicts)
    summary = snapshot.summary
    written = json.loads(json.dumps(exported_summary(summary), allow_nan=False))
    assert sum(written["beats"]["counts"].values()) + written["beats"]["left_out"] == len(beats)
    assert sum(hour["v_beats"] for hour in written["hours"]) == written["beats"]["counts"]["V"]
    assert 0 <= summary.not_analysed_s <= snapshot.recording.duration_s
    assert "nan" not in str(
        [summary_sections(summary), hrv_section(summary), key_findings(summary)]
    )
    for marks in (rhythm_marks(snapshot), noise_marks(snapshot)):
        assert (np.diff(marks.sample) > 0).all()
