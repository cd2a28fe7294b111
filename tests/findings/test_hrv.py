import statistics
import warnings
from collections import Counter

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.signal import welch
from sleepecg import SleepRecord, extract_features

from ecgviewer.core.beats import Beats
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording, read_annotations
from tests.support.rhythms import rhythm, span


@pytest.fixture(scope="module")
def sinus(data):
    """Half an hour without an ectopic beat, so that neither side has anything to leave out."""
    recording = open_recording(data / "mitdb" / "115.hea")
    beats = read_annotations(data / "mitdb" / "115.atr").beats()
    assert set(beats.symbol) == {"N"}
    return Snapshot(recording, beats).summary.hrv, beats.sample / recording.fs


def test_time_domain_equals_sleepecg(sinus):
    hrv, times = sinus
    record = SleepRecord(heartbeat_times=times, sleep_stages=np.zeros(1), sleep_stage_duration=30)
    with warnings.catch_warnings(action="ignore"):
        (features,), _, names = extract_features(
            [record], lookback=0, lookforward=3600, feature_selection=["hrv-time"]
        )
    theirs = dict(zip(names, features[0], strict=True))
    assert hrv.sdnn_ms == pytest.approx(1000 * theirs["SDNN"], rel=1e-3)
    assert hrv.rmssd_ms == pytest.approx(1000 * theirs["RMSSD"], rel=1e-3)
    # At 360 Hz many steps are exactly 50 ms, and sleepecg's rounding takes some of them for more.
    ties = 100 * np.mean(np.isclose(abs(np.diff(times, 2)), 0.05))
    assert -0.1 < 100 * theirs["pNN50"] - hrv.pnn50_percent < ties


def test_sdann_and_triangular_index_equal_their_definitions(sinus):
    hrv, times = sinus
    intervals = list(zip(times[1:].tolist(), np.diff(times).tolist(), strict=True))
    means = [statistics.mean(rr for t, rr in intervals if t // 300 == n) for n in range(6)]
    within_sample = (np.arange(200) + 0.5) / 200 - 0.5
    spread = Counter(int((rr + part / 360) * 128) for _, rr in intervals for part in within_sample)
    tallest = max(spread.values()) / 200
    assert hrv.sdann_ms == pytest.approx(1000 * statistics.stdev(means))
    assert hrv.triangular_index == pytest.approx(len(intervals) / tallest, rel=1e-3)


def test_spectrum_is_close_to_welch_on_a_spline(sinus):
    hrv, times = sinus
    # A cubic one would itself lose 5% of the HF power.
    spline = make_interp_spline(times[1:], 1000 * np.diff(times), k=7)
    series = spline(np.arange(2, 1802, 0.25))
    hz, density = welch(series, 4, nperseg=1200, noverlap=0, nfft=24_000)
    lf, hf = (density[(hz >= a) & (hz < b)].sum() * hz[1] for a, b in ((0.04, 0.15), (0.15, 0.4)))
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((lf, hf), rel=0.03)


def test_known_waves_have_their_power_in_their_bands():
    time_s = np.arange(1500) * 0.8
    rr_s = 0.8 + 0.04 * np.sin(2 * np.pi * 0.1 * time_s) + 0.03 * np.sin(2 * np.pi * 0.3 * time_s)
    snapshot = rhythm("N" * 1500, 25 * rr_s)
    snapshot.recording.fs *= 25  # so that rounding to samples adds no wave of its own
    hrv = snapshot.summary.hrv
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((40**2 / 2, 30**2 / 2), rel=0.02)


def test_only_intervals_between_two_sinus_beats_count():
    irregular = {20: 0.6, 21: 1.4, 22: 0.7}
    snapshot = rhythm("NNNVNNNANNN/" + "N" * 18, irregular, spans=(span(SpanKind.AF, 19, 22),))
    hrv = snapshot.summary.hrv
    assert (hrv.nn_intervals, hrv.sdnn_ms, hrv.rmssd_ms, hrv.lf_ms2) == (19, 0, 0, None)


def test_the_triangular_index_does_not_depend_on_the_sampling_rate():
    times_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.05, 20_000))

    def index_at(fs):
        beats = Beats.of(np.rint(times_s * fs).astype(np.int64), ["N"] * len(times_s))
        recording = ArrayRecording.of(np.zeros(beats.sample[-1] + 1, np.float32), fs)
        return Snapshot(recording, beats).summary.hrv.triangular_index

    of_a_normal_curve = 0.05 * 128 * np.sqrt(2 * np.pi)
    for fs in (128, 130, 200, 250, 360):
        assert index_at(fs) == pytest.approx(of_a_normal_curve, rel=0.04)


def test_nn50_is_divided_by_all_nn_intervals():
    hrv = rhythm("NNNNVNNNN", {2: 0.9, 7: 0.9}).summary.hrv
    assert (hrv.nn_intervals, hrv.pnn50_percent) == (6, pytest.approx(100 * 4 / 6))
