from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.trends.st_episodes import st_marks
from ecgviewer.findings.words.narrative import key_findings
from tests.support.drawn_ecg import FS, between, drawn, relabelled


def shifts(snapshot):
    episodes = snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT)
    return [(e.start / FS, e.stop / FS, e.lead, round(e.depth_mv, 2)) for e in episodes]


@pytest.fixture(scope="module")
def depressed():
    return drawn(st_mv=(between(150, 270, 0.12), between(150, 270, -0.35, -0.15)))


def test_an_episode_is_measured_from_the_patient_s_own_baseline_in_its_largest_lead(depressed):
    assert shifts(depressed) == [(150, 270, "ECG2", -0.2)]
    assert depressed.episodes[0].title == "ST shift, −0.20 mV in ECG2"
    assert "−0.20 mV in ECG2 from the baseline" in key_findings(depressed.summary)[0].text


@pytest.mark.parametrize(
    ("mv", "start_s", "seconds", "count"),
    [(0.11, 200, 62, 1), (-0.11, 207, 62, 1), (0.09, 200, 120, 0), (0.3, 200, 40, 0)],
)
def test_it_takes_a_tenth_of_a_millivolt_for_a_minute(mv, start_s, seconds, count):
    assert len(shifts(drawn(st_mv=[between(start_s, start_s + seconds, mv)]))) == count


def test_the_thresholds_can_be_set(depressed):
    for thresholds in (Thresholds(st_shift_mv=0.25), Thresholds(st_shift_s=150)):
        assert shifts(replace(depressed, thresholds=thresholds)) == []


def test_an_elevation_that_stays_is_not_taken_for_the_baseline():
    assert shifts(drawn(st_mv=[between(180, 600, 0.3)])) == [(180, 600, "ECG1", 0.3)]


def test_an_episode_goes_on_through_brief_noise_but_not_through_long():
    snapshot = drawn(1200, st_mv=[between(300, 600, -0.2)])
    for stop_s, count in ((420, 1), (510, 2)):
        noise = Span(390 * FS, stop_s * FS, SpanKind.UNREADABLE)
        assert len(shifts(replace(snapshot, spans=(noise,)))) == count


def test_other_conduction_and_a_reversed_lead_make_no_episode():
    def reverse(signal, time_s):
        signal[:, time_s >= 420] *= -1

    block = {"qrs_s": between(150, 270, 0.15, 0.09), "st_mv": [between(150, 270, -0.25)]}
    assert shifts(drawn(**block, shape=between(150, 270, 6, 1))) == []
    assert shifts(drawn(st_mv=[0.15], spoil=reverse)) == []
    # A J point that was found late is no reason to hide a shift.
    assert len(shifts(drawn(**block))) == 1


def test_episodes_follow_the_reviewer(depressed):
    assert shifts(relabelled(depressed, 150, 270, "/")) == []
    verdict = Judgement.of(depressed.episodes[0], "rejected", FS)
    rejected = replace(depressed, verdicts=(verdict,))
    assert shifts(rejected) == []
    assert not len(st_marks(rejected.episodes, rejected.trends, Thresholds(), rejected.recording))
    mark = Span(140 * FS, 250 * FS, SpanKind.ST_SHIFT, by_reviewer=True)
    assert shifts(replace(depressed, spans=(mark,))) == [(140, 250, "ECG2", -0.2)]


def test_a_shift_in_two_leads_is_exported_and_reported_for_both():
    snapshot = drawn(st_mv=(between(180, 270, 0.15), between(150, 300, -0.2), 0.0))
    marks = st_marks(snapshot.episodes, snapshot.trends, Thresholds(), snapshot.recording)
    edges = [
        (s / FS, note) for s, note in zip(marks.sample, marks.note, strict=True) if "A" not in note
    ]
    assert edges == [(150, "(ST1-"), (180, "(ST0+"), (270, "ST0+)"), (300, "ST1-)")]
    assert sorted(note[:6] for note in marks.note if "A" in note)[0] == "AST0+1"
    leads = exported_summary(snapshot.summary)["episodes"][0]["leads"]
    assert [(each["lead"], round(each["depth_mv"], 2)) for each in leads] == [
        ("ECG2", -0.2),
        ("ECG1", 0.15),
    ]
    assert "in ECG2 from the baseline, also in ECG1" in key_findings(snapshot.summary)[0].text


def test_they_stand_among_the_other_episodes_by_seriousness(depressed):
    snapshot = relabelled(depressed, 500, 500.9, "V")
    snapshot = replace(snapshot, spans=(Span(20 * FS, 80 * FS, SpanKind.AF),))
    assert np.all(np.diff(snapshot.episodes.rank) >= 0)
    assert snapshot.episodes.kinds[:3] == [
        EpisodeKind.AF,
        EpisodeKind.ST_SHIFT,
        EpisodeKind.V_SINGLE,
    ]
