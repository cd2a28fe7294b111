from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.narrative import key_findings
from tests.support.rhythms import FS, rhythm, span

HOUR_S = 3600


def text_of(snapshot):
    return " ".join(finding.text for finding in key_findings(snapshot.summary))


def test_sinus_rates_are_by_the_clock_and_leave_other_rhythms_out():
    rr_s = [0.75] * 400 + [0.4] * 300 + [1.5] * 200 + [1.9] + [1.5] * 20
    snapshot = rhythm("N" * len(rr_s), rr_s, spans=(span(SpanKind.AF, 300.1, 420.1),))
    assert snapshot.summary.sinus_rates["night"].mean_bpm is None
    snapshot.recording.start_time = datetime(2020, 1, 1, 21, 54)
    snapshot = replace(snapshot, last_times=Memo())
    assert "Sinus rate 80 bpm by day and 40 bpm (39 to 40) by night." in text_of(snapshot)
    assert "Longest RR 1.90 s at 22:06:00." in text_of(snapshot)
    slow_s = [hour["bradycardia_s"] for hour in exported_summary(snapshot.summary)["hours"]]
    assert slow_s == pytest.approx([0, 332], abs=1)


def test_ectopic_beats_and_pauses_are_no_part_of_the_sinus_rate():
    rate = rhythm("N" * 20 + "ANAA" + "N" * 20, {10: 9.0, 21: 1.3}).summary.sinus_rates["all"]
    assert (rate.min_bpm, rate.mean_bpm, rate.max_bpm) == (60, 60, 60)


def test_each_day_has_its_wear_time_and_burdens():
    """At 1 Hz: AF for 6 h of the first day, and off for half of the second and all of the third."""
    sample = np.arange(72 * HOUR_S)
    beats = Beats.of(sample, np.where((sample % 10 == 0) & (sample >= 24 * HOUR_S), "V", "N"))
    spans = (
        Span(0, 6 * HOUR_S, SpanKind.AF),
        Span(7 * HOUR_S, 7 * HOUR_S + 20, SpanKind.AF),
        Span(8 * HOUR_S, 8 * HOUR_S + 600, SpanKind.UNREADABLE),
        Span(36 * HOUR_S, 72 * HOUR_S, SpanKind.UNREADABLE),
    )
    written = exported_summary(
        Snapshot(ArrayRecording.of(np.zeros(len(sample)), 1), beats, spans).summary
    )
    first, second, third = written["days"]
    assert (first["worn_s"], first["analysed_s"]) == (24 * HOUR_S, 24 * HOUR_S - 600)
    assert (first["af_percent"], first["v_percent"]) == pytest.approx((25.2, 0), abs=0.01)
    assert (second["worn_s"], second["v_percent"], second["mean_bpm"]) == (12 * HOUR_S, 10, 60)
    assert (third["worn_s"], third["af_percent"], third["mean_bpm"]) == (0, None, None)
    assert written["worn_s"] == 36 * HOUR_S
    assert [each["count"] for each in written["af_lengths"]] == [1, 0, 0, 1, 0]


def test_v_shapes_have_their_share_and_the_coupling_of_beats_after_a_normal_one():
    rr_s = [1, 1, 0.4] * 60 + [1, 0.6, 0.3] * 20 + [1, 0.5]
    snapshot = rhythm("NNV" * 60 + "NVV" * 20 + "NV", rr_s)
    cluster = np.int32([0, 0, 1] * 60 + [0, 2, 2] * 20 + [0, 3])
    snapshot = replace(snapshot, beats=replace(snapshot.beats, cluster=cluster))
    shapes = snapshot.summary.v_shapes
    assert [(each.beats, each.coupling_ms) for each in shapes] == [(60, 400), (40, 600)]
    assert shapes[0].sample == round(2.4 * FS)
    assert "2 shapes, the commonest 59%, coupled at 400 ms" in text_of(snapshot)
