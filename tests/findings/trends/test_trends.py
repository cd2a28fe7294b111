from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.median_beats import UsualMarks
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.trends.drawn_beat import DrawnBeat
from ecgviewer.findings.trends.reasons import Reason
from ecgviewer.findings.trends.trends import Measure
from ecgviewer.findings.words.narrative import key_findings
from tests.support.drawn_ecg import FS, between, drawn, relabelled


@pytest.fixture(scope="module")
def ordinary():
    return drawn()


def medians(snapshot):
    return [spread.median for spread in snapshot.summary.trend_figures.intervals.values()]


def reasons_at(snapshot, time_s):
    """Of PR, QRS, QT, QTc and ST."""
    trends = snapshot.trends
    window = trends.window_at(time_s * FS)
    every = [*trends.series.values(), trends.st_shift]
    assert all(np.isnan(each.values[window]) == bool(each.reasons[window]) for each in every)
    return [Reason(each.reasons[window]) for each in every]


def findings(snapshot):
    return " ".join(finding.text for finding in key_findings(snapshot.summary))


@pytest.mark.parametrize(("seconds", "leads"), [(10, 12), (10, 1), (600, 2)])
def test_the_intervals_are_those_that_were_drawn(seconds, leads):
    snapshot = drawn(seconds, st_mv=[0.0] * leads)
    assert medians(snapshot) == [160, 90, 380, round(380 / 0.8 ** (1 / 3))]
    assert "PR 160 ms, QRS 90 ms, QTc 409 ms." in findings(snapshot)
    assert exported_summary(snapshot.summary)["trends"]["flags"] == {}


def test_st_is_in_true_millivolts_under_offset_wander_and_hum():
    def spoil(signal, time_s):
        signal += 4 + 0.5 * np.sin(2 * np.pi * 0.13 * time_s) + 0.1 * np.sin(100 * np.pi * time_s)

    snapshot = drawn(st_mv=(-0.2, 0.35), spoil=spoil)
    assert snapshot.trends.st.baseline_mv == pytest.approx([-0.2, 0.35], abs=0.01)
    assert snapshot.trends.st_shift.values.max() < 0.04
    beat = DrawnBeat.of(snapshot.trends, snapshot.recording, 7)
    drawn_mv = np.interp(beat.st_point_s, *beat.between("ECG1", -1, 1))
    assert drawn_mv == pytest.approx(snapshot.trends.st.level_mv[7, 0], abs=0.01)


def test_a_lead_that_is_off_or_noisy_costs_only_its_own_level():
    def spoil(signal, time_s):
        signal[0] = 0
        signal[1, time_s < 300] = np.nan
        signal[2] += np.random.default_rng(1).normal(0, 1.5, len(time_s))

    figures = exported_summary(drawn(st_mv=(0, 0, 0, -0.1), spoil=spoil).summary)["trends"]
    missing = [lead["not_measured_percent"] for lead in figures["st"].values()]
    assert missing[:2] == [{"no_signal": 100}, {"no_signal": 50}]
    assert missing[2]["noise"] > 95
    assert missing[3] == {}
    assert figures["qt"]["measured_percent"] == 100


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (SpanKind.AF, [Reason.AF, *[Reason.MEASURED] * 4]),
        (SpanKind.AV_BLOCK_2, [Reason.AV_BLOCK, *[Reason.MEASURED] * 4]),
        (
            SpanKind.ATRIAL_FLUTTER,
            [Reason.ATRIAL_FLUTTER, Reason.MEASURED, *[Reason.ATRIAL_FLUTTER] * 3],
        ),
        (SpanKind.AV_BLOCK_3, [Reason.AV_BLOCK] * 5),
        (SpanKind.VT, [Reason.VENTRICULAR_RHYTHM] * 5),
        (SpanKind.UNREADABLE, [Reason.NOISE] * 5),
    ],
)
def test_a_mark_takes_away_what_has_no_meaning_under_it(ordinary, kind, expected):
    marked = replace(ordinary, spans=(Span(120 * FS, 240 * FS, kind, by_reviewer=True),))
    assert reasons_at(marked, 180) == expected
    assert not any(reasons_at(marked, 300))
    assert not any(reasons_at(replace(marked, spans=()), 180))


def test_rejected_af_has_its_pr_back(ordinary):
    marked = replace(ordinary, spans=(Span(0, 600 * FS, SpanKind.AF),))
    assert "PR (atrial fibrillation)" in findings(marked)
    verdict = Judgement.of(marked.episodes.of_kind(EpisodeKind.AF)[0], "rejected", FS)
    assert medians(replace(marked, verdicts=(verdict,)))[0] == 160


@pytest.mark.parametrize(
    ("symbol", "reason"), [("/", Reason.PACED), ("Q", Reason.FEW_NORMAL_BEATS)]
)
def test_only_beats_that_are_labelled_normal_are_measured(ordinary, symbol, reason):
    snapshot = relabelled(ordinary, 0, 480, symbol)
    assert reasons_at(snapshot, 100) == [reason] * 5
    assert snapshot.trends.middle_of(snapshot.trends.st.usual) > 480 * FS
    assert f"QTc and ST shift in 80% of the recording ({reason.label})" in findings(snapshot)
    assert "ST shift was found" not in findings(snapshot)
    assert "ST shift was found" in findings(ordinary)


def test_without_p_waves_there_is_no_pr():
    snapshot = drawn(pr_s=between(0, 300, np.nan, 0.16))
    assert reasons_at(snapshot, 100) == [Reason.NO_P_WAVE, *[Reason.MEASURED] * 4]
    assert medians(snapshot)[0] == 160


@pytest.mark.parametrize(("from_s", "has_p_wave"), [(480, True), (570, False)])
def test_the_usual_beat_has_a_p_wave_unless_hardly_any_has(from_s, has_p_wave):
    trends = drawn(pr_s=between(0, from_s, np.nan, 0.16), qt_s=between(0, from_s, 0.33, 0.4)).trends
    assert np.isfinite(trends.marks_s(trends.st.usual)[0]) == has_p_wave


def test_qt_is_not_corrected_at_a_fast_rate():
    assert reasons_at(drawn(60, 0.46, pr_s=0.11, qt_s=0.3), 30)[2:4] == [
        Reason.MEASURED,
        Reason.FAST_RATE,
    ]


def test_flags_follow_the_thresholds():
    snapshot = drawn(rr_s=1, pr_s=0.2, qrs_s=0.12, qt_s=0.47)
    assert list(exported_summary(snapshot.summary)["trends"]["flags"]) == ["wide_qrs", "long_qtc"]
    assert "Wide QRS: 120 ms, as in bundle branch block." in findings(snapshot)
    assert "Long QTc: 470 ms; the wide QRS lengthens it." in findings(snapshot)
    strict = replace(
        snapshot, thresholds=Thresholds(long_pr_ms=190, wide_qrs_ms=121, long_qtc_ms=480)
    )
    assert "Long PR: 200 ms, as in first-degree AV block." in findings(strict)
    assert " QRS 120 ms, QTc 470 ms." in findings(strict)


def test_an_interval_that_is_long_for_a_while_is_flagged_where_it_is():
    snapshot = drawn(pr_s=between(300, 420, 0.26, 0.16))
    (finding,) = (each for each in key_findings(snapshot.summary) if "Long PR" in each.text)
    assert finding.text == (
        "Long PR in 20% of the time: up to 260 ms, usually 160 ms, as in first-degree AV block."
    )
    assert 300 < finding.sample / FS < 420
    assert "Long PR" not in findings(drawn(pr_s=between(300, 315, 0.26, 0.16)))


def test_marks_on_the_usual_beat_correct_every_beat():
    snapshot = drawn(qt_s=between(0, 150, 0.4, 0.38))
    marks = UsualMarks(500 * FS, (-0.22, None, 0.11, 0.36))
    corrected = replace(snapshot, usual_marks=marks)
    assert medians(corrected)[:3] == [180, 150, 400]
    assert corrected.trends.series[Measure.QT].values[0] == pytest.approx(420, abs=0.1)
    assert corrected.trends.st.usual == corrected.trends.window_at(500 * FS)
    # From a later J point, ST is measured on the rise of the T wave.
    assert corrected.trends.st.baseline_mv.min() > snapshot.trends.st.baseline_mv.max() + 0.05
