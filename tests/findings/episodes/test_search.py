from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind as Kind
from ecgviewer.findings.episodes.thresholds import Thresholds
from tests.support.rhythms import FS, judged, rhythm, span


def found(snapshot):
    kinds = Counter(episode.kind for episode in snapshot.episodes.accepted)
    return {kind: n for kind, n in kinds.items() if kind not in (Kind.SLOWEST, Kind.FASTEST)}


@pytest.mark.parametrize(
    ("symbols", "expected"),
    [
        ("NNNN", {}),
        ("VNNAN", {Kind.V_SINGLE: 1, Kind.S_SINGLE: 1}),
        ("NVVNAaN", {Kind.V_COUPLET: 1, Kind.S_COUPLET: 1}),
        ("NVVVNAAAA", {Kind.VT: 1, Kind.SVT: 1}),
        ("NVFVN", {Kind.VT: 1}),
        ("NFVFN", {Kind.V_SINGLE: 1}),
        ("NVNVN", {Kind.V_SINGLE: 2}),
        ("NVNVNVN", {Kind.V_SINGLE: 3, Kind.V_BIGEMINY: 1}),
        ("NVNVVNVN", {Kind.V_SINGLE: 2, Kind.V_COUPLET: 1}),
        ("NVNNVNNVN", {Kind.V_SINGLE: 3, Kind.V_TRIGEMINY: 1}),
        ("NANANANNANNA", {Kind.S_SINGLE: 5, Kind.S_BIGEMINY: 1, Kind.S_TRIGEMINY: 1}),
    ],
)
def test_patterns_of_labels(symbols, expected):
    assert found(rhythm(symbols)) == expected


def test_a_run_has_its_beats_rate_and_extent():
    run = rhythm("NNVVVVVN").episodes[0]
    assert (run.kind, run.beats, run.rate_bpm, run.urgent) == (Kind.VT, 5, 120, False)
    assert (run.start, run.stop) == (2.5 * FS, 4.5 * FS + 1)


def test_a_run_at_the_threshold_is_slow():
    assert found(rhythm("NVVVN", 0.6)) == {Kind.V_RUN: 1}
    assert found(rhythm("NVVVN", 0.6, thresholds=Thresholds(vt_bpm=99))) == {Kind.VT: 1}


def test_a_slow_run_does_not_hide_a_fast_burst():
    assert found(rhythm("V" * 9, [1, 1, 1, 0.3, 0.3, 1, 1, 1, 1])) == {Kind.VT: 1, Kind.V_RUN: 1}


def test_the_most_serious_come_first():
    symbols = "NAN" + "VVV" + "N" + "V" * 25 + "NNN" + "V" * 70 + "N" * 20
    snapshot = rhythm(symbols, {33: 4.0, 34: 2.5}, spans=(span(SpanKind.VF, 65, 70),))
    assert [(episode.kind, episode.urgent) for episode in snapshot.episodes[:6]] == [
        (Kind.VF, True),
        (Kind.SUSTAINED_VT, True),
        (Kind.VT, True),
        (Kind.PAUSE, True),
        (Kind.VT, False),
        (Kind.PAUSE, False),
    ]


@pytest.mark.parametrize("pause_s", [3, 10])
def test_a_true_pause_is_reported(pause_s):
    pause = rhythm("N" * 20, {10: pause_s}).episodes[0]
    assert (pause.kind, pause.duration_s, pause.urgent) == (Kind.PAUSE, pause_s, True)


@pytest.mark.parametrize("gap_s", [3, 10])
@pytest.mark.parametrize("kind", [SpanKind.UNREADABLE, SpanKind.VF, SpanKind.VT])
def test_an_interval_over_lost_signal_is_no_pause_and_no_rate(gap_s, kind):
    snapshot = rhythm("N" * 30, {10: gap_s}, spans=(span(kind, 10.5, 9.5 + gap_s),))
    assert Kind.PAUSE not in found(snapshot)
    assert snapshot.heart_rate.mean_bpm == snapshot.summary.slowest.rate_bpm == 60
    assert snapshot.summary.hrv.sdnn_ms == 0


def test_a_pause_that_ends_a_tachycardia_is_still_a_pause():
    snapshot = rhythm("NVVVVNN", {5: 6.0}, spans=(span(SpanKind.VT, 1, 4),))
    assert found(snapshot) == {Kind.VT: 1, Kind.PAUSE: 1}


@pytest.mark.parametrize(
    ("spans", "pause"),
    [
        ([(SpanKind.UNREADABLE, 18, 29.5)], (10, 18)),
        ([(SpanKind.VF, 18, 29.5)], (10, 18)),
        ([(SpanKind.VF, 10.5, 22)], (22, 30)),
        ([(SpanKind.VF, 10.5, 15), (SpanKind.UNREADABLE, 25, 29.5)], (15, 25)),
        ([(SpanKind.UNREADABLE, 10.5, 22)], None),
        ([(SpanKind.UNREADABLE, 12.5, 29.5)], None),
        ([(SpanKind.VF, 10.5, 15), (SpanKind.UNREADABLE, 15, 22)], None),
    ],
)
def test_an_asystole_need_not_lie_between_two_beats(spans, pause):
    snapshot = rhythm("N" * 20, {10: 20}, spans=tuple(span(*each) for each in spans))
    pauses = snapshot.episodes.of_kind(Kind.PAUSE)
    assert [(p.start / FS, p.stop / FS) for p in pauses] == ([pause] if pause else [])
    if pause:
        lost_s = judged(snapshot, Kind.PAUSE).summary.not_analysed_s
        assert lost_s == snapshot.summary.not_analysed_s + pause[1] - pause[0]


def test_stillness_at_the_end_is_a_pause_only_if_the_signal_was_found_readable():
    unjudged = rhythm("N" * 20)
    unjudged.recording.n_samples += 59 * FS
    assert found(unjudged) == {Kind.NOT_ANALYSED: 1}
    assert found(replace(unjudged, lead_usable=np.ones((1, 80), bool))) == {Kind.PAUSE: 1}


def test_a_bradycardia_starts_and_ends_with_a_slow_interval():
    intervals = [0.5] * 40 + [1.9] * 30 + [0.5] * 40
    (episode,) = rhythm("N" * 110, intervals).episodes.of_kind(Kind.BRADYCARDIA)
    assert (episode.start, episode.stop) == (20 * FS, 77 * FS + 1)


def test_noise_is_not_ectopy():
    snapshot = rhythm("NNVVVVNN", spans=(span(SpanKind.UNREADABLE, 2.2, 4.2),))
    assert found(snapshot) == {Kind.NOT_ANALYSED: 1}
    summary = snapshot.summary
    assert (summary.counts[Group.V], summary.beats_left_out, summary.not_analysed_s) == (0, 4, 2)


def test_a_run_does_not_join_across_noise():
    snapshot = rhythm("NVVVVN", spans=(span(SpanKind.UNREADABLE, 2.1, 2.4),))
    assert found(snapshot) == {Kind.V_COUPLET: 2, Kind.NOT_ANALYSED: 1}


@pytest.mark.parametrize(("kind", "listed"), [(SpanKind.VF, Kind.VF), (SpanKind.VT, Kind.VT)])
def test_only_the_reviewer_can_file_an_alarm_as_noise(kind, listed):
    def with_noise(by_reviewer):
        noise = span(SpanKind.UNREADABLE, 5, 10, by_reviewer)
        return rhythm("N" * 20, spans=(span(kind, 5, 10), noise))

    assert found(with_noise(False)) == {listed: 1}
    assert with_noise(False).episodes[0].urgent
    assert found(with_noise(True)) == {Kind.NOT_ANALYSED: 1}


def test_rejected_fibrillation_becomes_time_not_analysed_and_never_a_pause():
    snapshot = judged(rhythm("N" * 20, {10: 12}, spans=(span(SpanKind.VF, 11, 21),)), Kind.VF)
    assert found(snapshot) == {Kind.NOT_ANALYSED: 1}
    assert snapshot.summary.not_analysed_s == 12


def test_a_rejected_pause_stays_listed_but_leaves_the_figures():
    snapshot = judged(rhythm("N" * 30, {10: 5}), Kind.PAUSE)
    assert snapshot.episodes[0].verdict == "rejected"
    assert Kind.PAUSE not in found(snapshot)
    assert snapshot.heart_rate.mean_bpm == 60


def test_a_verdict_survives_other_edits_but_not_a_change_to_its_episode():
    verdicts = judged(rhythm("NNNVVVNNN", 0.5), Kind.VT, "confirmed").verdicts
    assert rhythm("VNNVVVNAN", 0.5, verdicts=verdicts).episodes[0].verdict == "confirmed"
    assert rhythm("NNNVVVVNN", 0.5, verdicts=verdicts).episodes[0].verdict is None


def test_a_rejected_extreme_gives_way_to_the_next():
    snapshot = rhythm("N" * 80, {20: 0.3, 21: 0.3, 60: 0.5})
    assert snapshot.summary.fastest.rate_bpm == pytest.approx(480 / 6.6)
    assert judged(snapshot, Kind.FASTEST).summary.fastest.rate_bpm == pytest.approx(480 / 7.5)


@pytest.mark.parametrize(("rr_s", "kind"), [(1.5, Kind.BRADYCARDIA), (0.4, Kind.TACHYCARDIA)])
def test_a_slow_or_fast_rate_must_last(rr_s, kind):
    def lasting(seconds):
        intervals = [1] * 20 + [rr_s] * int(seconds / rr_s) + [1] * 20
        return rhythm("N" * len(intervals), intervals)

    assert found(lasting(60)) == {kind: 1}
    assert found(lasting(10)) == {}


def test_a_fast_rate_on_both_sides_of_noise_is_two_episodes():
    snapshot = rhythm("N" * 300, 0.5, spans=(span(SpanKind.UNREADABLE, 50, 100),))
    assert found(snapshot) == {Kind.TACHYCARDIA: 2, Kind.NOT_ANALYSED: 1}


@pytest.mark.parametrize("kind", [kind for kind in SpanKind if kind != SpanKind.SINUS])
def test_any_span_that_the_reviewer_adds_is_an_episode(kind):
    added = span(kind, 5.5, 12.5, by_reviewer=True)
    snapshot = rhythm("N" * 20, spans=(added,))
    (episode,) = snapshot.episodes.of_kind(*found(snapshot))
    assert (episode.start, episode.stop) == (added.start, added.stop)
    assert snapshot.span_of(episode) == added


def test_no_supraventricular_episodes_inside_atrial_fibrillation():
    snapshot = rhythm("NNAAANN", spans=(span(SpanKind.AF, 0, 6),))
    assert found(snapshot) == {Kind.AF: 1}
    assert found(judged(snapshot, Kind.AF)) == {Kind.SVT: 1}


def test_prematurity_compares_with_the_intervals_before():
    prematurity = rhythm("N" * 12 + "V").intervals.prematurity
    assert np.isnan(prematurity[:2]).all()
    assert prematurity[2:].tolist() == [0] * 10 + [50]


def test_a_threshold_out_of_range_is_refused():
    with pytest.raises(EditError, match="not -1"):
        replace(Thresholds(), pause_s=-1)
