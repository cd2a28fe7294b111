"""The detector and holternet together, on signals as recorders and patients vary them."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecgviewer.analysis.pipeline import analyze
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.workspace.demo import demo_record
from tests.support.shipped import SHIPPED_HOLTERNET

FS = 360


def analysed(signal_mv, fs=FS):
    """The time in milliseconds and the group of each beat."""
    analysis = analyze(ArrayRecording.of(signal_mv, fs), SHIPPED_HOLTERNET)
    return np.rint(analysis.sample * 1000 / fs).astype(int), groups_of(analysis.labelling.symbol)


def assert_alike(found, expected, least_agreement=0.95):
    assert len(found[0]) == len(expected[0])
    assert abs(found[0] - expected[0]).max() < 100
    assert np.mean(found[1] == expected[1]) >= least_agreement


def record(data, name, seconds):
    """The signal, and the reference's beats as `analysed` gives them."""
    header = data / f"{name}.hea"
    recording = open_recording(header)
    beats = read_annotations(header.with_suffix(".atr"), recording.fs).beats()
    inside = beats.sample < seconds * recording.fs
    time_ms = np.rint(beats.sample[inside] * 1000 / recording.fs).astype(int)
    return recording.read(0, round(seconds * recording.fs)), (time_ms, beats.group[inside])


@pytest.fixture(scope="module")
def ecg_mv(tmp_path_factory):
    """A clean real minute with many ventricular beats."""
    demo = open_recording(demo_record(tmp_path_factory.mktemp("demo")))
    start = round(230.3 * FS)  # between two beats
    return demo.read(start, start + 60 * FS)[0]


@pytest.fixture(scope="module")
def usual(ecg_mv):
    found = analysed(ecg_mv)
    assert 85 < len(found[0]) < 120 and np.sum(found[1] == Group.V) > 5
    return found


@pytest.mark.parametrize("gain", [-1, 0.1, 5])
def test_gain_and_polarity_change_no_beat(ecg_mv, usual, gain):
    assert_alike(analysed(gain * ecg_mv), usual, 0.98)


@pytest.mark.parametrize("fs", [100, 128, 257, 500, 2000])
def test_any_sampling_rate_gives_the_same_beats(ecg_mv, usual, fs):
    ratio = Fraction(fs, FS)
    assert_alike(analysed(resample_poly(ecg_mv, ratio.numerator, ratio.denominator), fs), usual)


@pytest.mark.parametrize("leads", [2, 3, 5, 12])
def test_any_number_of_leads_gives_the_same_beats(ecg_mv, usual, leads):
    rng = np.random.default_rng(leads)
    gains = rng.uniform(0.3, 1.5, (leads, 1)) * rng.choice([-1, 1], (leads, 1))
    signal = gains * ecg_mv + rng.normal(0, 0.005, (leads, len(ecg_mv)))
    assert_alike(analysed(signal), usual, 0.9)


@pytest.mark.parametrize("hiss_mv", [0, 0.003, 0.3])
def test_a_dead_first_lead_costs_no_beat(ecg_mv, usual, hiss_mv):
    dead = np.random.default_rng(0).normal(0, hiss_mv, len(ecg_mv))
    assert_alike(analysed([dead, ecg_mv]), usual, 0.9)


def test_tall_t_waves_get_no_mark(ecg_mv, usual):
    lag_s = np.arange(len(ecg_mv))[:, None] / FS - (usual[0] / 1000 + 0.26)
    tall = ecg_mv + 1.5 * np.exp(-0.5 * (lag_s / 0.045) ** 2).sum(axis=1)
    assert_alike(analysed(tall), usual, 0.85)


def test_a_pop_on_one_lead_hides_no_beat_on_the_others(ecg_mv, usual):
    signal = np.stack([ecg_mv, 0.7 * ecg_mv, -ecg_mv])
    for time_ms in usual[0][[20, 50, 80]]:
        start = (time_ms - 80) * FS // 1000
        signal[0, start : start + FS] += 40 * np.exp(-np.arange(FS) / 40)
    assert_alike(analysed(signal), usual, 0.9)


def test_scattered_invalid_samples_cost_no_beat(ecg_mv, usual):
    signal = ecg_mv.copy()
    signal[np.random.default_rng(0).integers(len(signal), size=100)] = np.nan
    assert_alike(analysed(signal), usual)


def test_a_gap_costs_only_the_beats_in_it(ecg_mv, usual):
    signal = ecg_mv.copy()
    signal[20 * FS : 30 * FS] = np.nan
    found = analysed(signal)[0]
    clear = usual[0][abs(usual[0] - 25_000) > 5_500]
    assert not any(abs(found - 25_000) < 4_900)
    assert len(pair_beats(clear, found, 1000)[0]) == len(clear)


@pytest.mark.parametrize("value", [0, 2.5, np.nan])
def test_a_flat_recording_has_no_beats(value):
    assert not len(analysed(np.full((2, 30 * FS), value))[0])


@pytest.mark.parametrize("seconds", [0.01, 0.6, 1.2, 3])
def test_a_few_seconds_give_their_few_beats(ecg_mv, usual, seconds):
    found = analysed(ecg_mv[: round(seconds * FS)])[0]
    assert abs(len(found) - np.sum(usual[0] < 1000 * seconds)) <= 1


def test_no_beat_is_lost_or_doubled_where_pieces_meet(ecg_mv, usual):
    # Joined between two beats, and placed so that a beat falls on the border at 20 minutes.
    edges = (usual[0][[2, -3]] + usual[0][[3, -2]]) * FS // 2000
    loop, count = ecg_mv[slice(*edges)], len(usual[0]) - 5
    first_beat = usual[0][3] * FS // 1000 - edges[0]
    lead_in = (1200 * FS - first_beat) % len(loop)
    found = analysed(np.concatenate([loop[len(loop) - lead_in :], np.tile(loop, 24)]))[0]
    assert abs(found - 1_200_000).min() < 10
    assert np.sum(found > lead_in * 1000 / FS) == 24 * count


def test_p_waves_alone_are_not_beats(ecg_mv):
    time_s = np.arange(20 * FS) / FS
    signal = ecg_mv.copy()
    signal[20 * FS : 40 * FS] = 0.15 * np.exp(-0.5 * ((time_s % 0.8 - 0.4) / 0.025) ** 2)
    signal += np.random.default_rng(0).normal(0, 0.01, len(signal))
    assert not any(abs(analysed(signal)[0] - 30_000) < 9_500)


@pytest.mark.parametrize(
    ("name", "group"),
    [("mitdb/106", Group.V), ("svdb/828", Group.S), ("mitdb/102", Group.Q), ("mitdb/109", Group.N)],
    ids=["ventricular", "supraventricular", "paced", "bundle branch block"],
)
@pytest.mark.parametrize("leads", [1, 2])
def test_real_beats_get_the_references_labels(data, name, group, leads):
    signal, (time_ms, truth) = record(data, name, 600)
    found, called = analysed(signal[:leads], signal.shape[1] / 600)
    in_truth, in_found = pair_beats(time_ms, found, 1000)
    assert len(in_truth) >= 0.995 * max(len(time_ms), len(found))
    truth, called = truth[in_truth] == group, called[in_found] == group
    assert np.sum(truth & called) > 0.8 * max(truth.sum(), called.sum())


def test_a_recorders_noise_is_not_marked_as_beats(data):
    folder = data / "formats" / "edf"
    noise = open_recording(folder / "faros180_78s.EDF")
    assert len(analyze(noise, SHIPPED_HOLTERNET).under_marks().sample) < 5
    recording = open_recording(folder / "cortrium_c3_3ch.edf")
    time_s = analyze(recording, SHIPPED_HOLTERNET).under_marks().sample / recording.fs
    assert time_s[0] > 230 and len(time_s) > 200
    assert np.mean(np.diff(time_s) < 0.35) < 0.01
