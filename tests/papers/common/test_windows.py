from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import freqz

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.papers.cdae.network import Cdae
from ecgviewer.papers.common.filters import FS, db6_denoise, low_pass_taps, median_and_low_pass
from ecgviewer.papers.common.pan_tompkins import detect_r_peaks
from ecgviewer.papers.common.windows import BeatWindows, lead_order
from ecgviewer.papers.dag_cnn.network import DagCnn
from ecgviewer.papers.dbn.network import beat_window
from ecgviewer.papers.dbn_two_lead.network import TwoLeadDbn

PLAIN, RELATIVE = beat_window(relative=False), beat_window(relative=True)


def spikes(count=50, fs=FS, rr_s=1.0, heights=1.0):
    """One lead of narrow beats, and their samples."""
    samples = np.rint(np.arange(1, count + 1) * rr_s * fs).astype(np.int64)
    lead = np.zeros(samples[-1] + fs)
    lead[samples] = heights
    bell = np.exp(-0.5 * (np.arange(-(fs // 10), fs // 10 + 1) / (0.012 * fs)) ** 2)
    return np.convolve(lead, bell, "same").astype(np.float32), samples


def cut_all(shape, signal, samples, fs=FS, usable=None):
    windows = BeatWindows(shape, ArrayRecording.of(signal, fs), samples, usable)
    return windows.cut(np.arange(len(samples)))


def test_the_low_pass_has_12_taps_and_is_3_db_down_at_35_hz():
    gains = abs(freqz(low_pass_taps(), worN=[0.0, 35.0], fs=FS)[1])
    assert len(low_pass_taps()) == 12
    assert gains == pytest.approx([1, 0.5**0.5], abs=1e-4)


@pytest.mark.parametrize("condition", [median_and_low_pass, db6_denoise])
def test_filters_remove_wander_and_hiss_and_keep_beats(condition):
    lead, samples = spikes()
    time_s = np.arange(len(lead)) / FS
    noise = np.sin(2 * np.pi * 0.1 * time_s) + 0.1 * np.sin(2 * np.pi * 110 * time_s)
    clean, noisy = condition(np.stack([lead, lead + noise]).astype(np.float32))
    assert abs(noisy - clean)[10 * FS : -10 * FS].max() < 0.07
    assert clean[samples].min() > 0.8


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize(
    ("shape", "length", "peak"),
    [(PLAIN, 340, 139), (TwoLeadDbn.window, 340, 140), (DagCnn.window, 280, 140)],
)
def test_the_r_peak_lies_where_the_paper_puts_it_at_any_rate(fs, shape, length, peak):
    lead, samples = spikes(fs=fs)
    windows = cut_all(shape, [lead, lead], samples, fs)
    assert windows.shape == (50, shape.leads, length)
    assert abs(windows.argmax(axis=2) - peak).max() <= 1


def test_a_window_normalised_by_rr_shows_how_early_its_beat_is():
    lead, samples = spikes(rr_s=0.5)
    windows = cut_all(Cdae.window, [lead, lead], np.delete(samples, [11, 12]))
    assert windows.shape == (48, 2, 160)
    assert windows[5, 0].argmax() == 80
    assert windows[10, 0].argmax() == 40


@pytest.mark.parametrize("shape", [RELATIVE, DagCnn.window, Cdae.window])
def test_a_window_is_the_same_whichever_beats_are_cut_with_it(shape):
    lead, samples = spikes(200, heights=np.random.default_rng(0).uniform(0.5, 2, 200))
    some = np.array([0, 77, 78, 199])
    alone = BeatWindows(shape, ArrayRecording.of([lead, -lead], FS), samples).cut(some)
    assert alone == pytest.approx(cut_all(shape, [lead, -lead], samples)[some], abs=1e-4)


def test_the_usual_beat_follows_the_recording():
    heights = np.repeat([1.0, -3.0], 2100)
    heights[[10, 4000]] *= 2
    windows = cut_all(RELATIVE, *spikes(4200, rr_s=0.6, heights=heights))
    departures = windows[:, 0, 139]
    assert np.flatnonzero(abs(departures) > 0.1).tolist() == [10, 4000]


def test_lead_ii_and_v1_come_first():
    recording = ArrayRecording.of(np.zeros((4, 10)), FS)
    assert lead_order(recording) == [0, 1, 2, 3]
    assert lead_order(replace(recording, leads=("I", "V1", "aVR", "ECG II"))) == [3, 1, 0, 2]


@pytest.mark.parametrize(("leads", "stand_in"), [(2, 2), (3, 3)])
def test_an_unusable_lead_gives_way(leads, stand_in):
    lead, samples = spikes()
    signal = np.outer(np.arange(1, leads + 1), lead)
    signal[0, 20 * FS : 30 * FS] = np.nan
    usable = np.ones((leads, 51), bool)
    usable[0, 20:30] = False
    windows = cut_all(TwoLeadDbn.window, signal, samples, usable=usable)
    heights = (windows.max(axis=2) / windows[0, 0].max()).round()
    assert np.isfinite(windows).all()
    assert heights[[5, 25]].tolist() == [[1, 2], [stand_in, 2]]


def test_pan_tompkins_finds_each_beat_once_across_pieces_and_past_a_dead_lead():
    lead, samples = spikes(400, fs=250)
    found = detect_r_peaks(ArrayRecording.of([np.zeros_like(lead), lead], 250))
    assert len(found) == len(samples)
    assert abs(found - samples).max() <= 1


@pytest.mark.parametrize("signal", [np.zeros(5000), np.full(5000, np.nan), np.ones(3)])
def test_pan_tompkins_finds_nothing_in_nothing(signal):
    assert len(detect_r_peaks(ArrayRecording.of(signal, 250))) == 0
