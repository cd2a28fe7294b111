"""Artefacts that pass for a rhythm, and what a recorder does to any signal."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.dsp.hysteresis import without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.networks.vf import swing_mv
from ecgviewer.training.noise import Noise
from ecgviewer.training.rhythm_labels import LABELS_PER_S, either
from ecgviewer.training.sampling import pick
from ecgviewer.training.synthesis.rendering import Floats, Random, add_spikes, add_waves
from ecgviewer.training.waves.marked import Marked

#: In heights of the complexes, on the best lead: noise from which time may be called unreadable,
#: and from which it must be if it lasts for so many seconds.
_DOUBTFUL_NOISE = 1.2
_BURYING_NOISE = 2.6
#: From this one on, it hides P waves.
_P_HIDING_NOISE = 0.22
_SHORTEST_UNREADABLE_S = 3


def _envelope(rng: Random, length: int, shortest_s: float, longest_s: float) -> Floats:
    """1 for a while and 0 elsewhere, with ramps."""
    time_s = np.arange(length, dtype=np.float32) / ANALYSIS_FS
    half_s = shortest_s * (longest_s / shortest_s) ** rng.random() / 2
    inside_s = half_s - abs(time_s - rng.uniform(0, time_s[-1]))
    return (inside_s / rng.uniform(0.05, min(half_s, 1.5))).clip(0, 1).astype(np.float32)


def _by_lead(rng: Random, heights: Floats, spared: float) -> Floats:
    """Its size in each lead. It comes from one electrode, which not every lead shares."""
    sizes = rng.choice([-1, 1], len(heights)) * rng.uniform(0.5, 1.2, len(heights))
    if len(heights) > 1 and rng.random() < spared:
        sizes[heights.argmax() if rng.random() < 0.5 else rng.integers(len(heights))] = 0
    return (sizes * heights)[:, None].astype(np.float32)


def _oscillation(rng: Random, length: int, heights: Floats, _noise: Noise) -> Floats:
    """Brushing teeth or scratching, as tall as a VT; or a tremor, as small as flutter waves."""
    tremor = rng.random() < 0.45
    knots = rng.normal(1, rng.uniform(0.01, 0.12), (2, length // 64 + 2))
    rate, size = (np.interp(np.arange(length) / 64, np.arange(len(k)), k) for k in knots)
    phase = 2 * np.pi * np.cumsum(rate) * rng.uniform(2.5 + tremor, 7.5) / ANALYSIS_FS
    phase = phase + rng.normal(0, 0.6, (len(heights), 1))
    wave = np.sin(phase) + sum(
        rng.uniform(0, 0.8 / k) * np.sin(k * phase + rng.uniform(0, 7)) for k in (2, 3)
    )
    tallest = rng.uniform(0.02, 0.18) if tremor else rng.uniform(0.2, 0.9)
    lasting = _envelope(rng, length, 4, 120 if tremor else 40)
    return wave * size**3 * tallest * lasting * _by_lead(rng, heights, 0.3)


def _pops(rng: Random, length: int, heights: Floats, _noise: Noise) -> Floats:
    """Single ones, pairs and bursts of the size of a beat. A train always spares a lead."""
    added, time = np.zeros((len(heights), length), np.float32), np.arange(-32, 33)
    sizes = _by_lead(rng, heights, 0.8) * rng.uniform(0.6, 2)
    most = 1 + (sizes == 0).any() * rng.choice([1, 2, 2, 3, 14])
    width, gap_s = 1.2 * 5 ** rng.random(), rng.uniform(0.2, 0.6)
    lobes = np.exp(-0.5 * ((time - width * rng.normal(0, 1.2, (3, 1))) / width) ** 2)
    pulse = rng.normal(size=3) @ lobes
    for _ in range(1 + rng.poisson(length / ANALYSIS_FS / 12)):
        count = rng.integers((most + 1) // 2, most + 1)
        at = rng.uniform(0, length) + np.cumsum(rng.normal(gap_s, 0.03, count)) * ANALYSIS_FS
        waves = rng.normal(1, 0.2, (count, 1, 1)) * sizes * pulse / np.ptp(pulse)
        add_waves(added, waves, at, time, time - (at % 1)[:, None])
    return added


def _rubbing(rng: Random, length: int, heights: Floats, noise: Noise) -> Floats:
    """Short bursts of many times the height of a beat, as from a dry electrode."""
    spell = _envelope(rng, length, 4, 30) > 0
    bursts = np.zeros(length, np.float32)
    for start in rng.choice(
        np.flatnonzero(spell), 1 + int(spell.sum() / ANALYSIS_FS * rng.random())
    ):
        part = bursts[start : start + int(rng.uniform(0.08, 0.7) * ANALYSIS_FS)]
        part[:] = np.hanning(len(part)) ** 0.3 * 12 ** rng.random() / 6
    white = rng.random() < 0.6
    hiss = np.stack([rng.normal(size=length) if white else noise.recorded(length) for _ in heights])
    hiss = lfilter([0.25, 0.5, 0.25], 1, hiss) * 1.5
    return (abs(hiss) if rng.random() < 0.5 else hiss) * bursts * _by_lead(rng, heights, 0.15)


def _motion(rng: Random, length: int, heights: Floats, noise: Noise) -> Floats:
    """Recorded noise that buries the beats for a while."""
    recorded = np.stack([noise.recorded(length) for _ in heights])
    level = 0.25 * 10 ** rng.random()
    return recorded * level * _envelope(rng, length, 2, 40) * _by_lead(rng, heights, 0.25)


def with_artefact(rng: Random, excerpt: Marked, noise: Noise) -> Marked:
    artefact = pick(rng, [_oscillation, _oscillation, _pops, _pops, _rubbing, _motion])
    added = artefact(rng, excerpt.length, excerpt.heights_mv(), noise)
    return replace(
        excerpt, signal_mv=excerpt.signal_mv + without_baseline(added.astype(np.float32))
    )


def with_stimulator(rng: Random, excerpt: Marked) -> Marked:
    """Steady spikes that have nothing to do with the heart."""
    at = np.arange(rng.uniform(0, 64), excerpt.length, ANALYSIS_FS / (0.9 * 8 ** rng.random()))
    at = at[_envelope(rng, excerpt.length, 10, 200)[at.astype(np.intp)] > 0]
    signal = excerpt.signal_mv.copy()
    add_spikes(rng, signal, at, 0.4 * excerpt.heights_mv()[:, None])
    waves = replace(excerpt.waves, spikes=np.sort(np.append(excerpt.waves.spikes, at)))
    return replace(excerpt, signal_mv=signal, waves=waves, spikes_known=False)


def noise_ratio(clean: Marked, noisy: Marked) -> NDArray[np.float32]:
    """For each second, the added noise over the complexes on the best lead, by their steepness."""
    beats, added = (
        swing_mv(np.diff(signal, prepend=signal[:, :1]))
        for signal in (clean.signal_mv, noisy.signal_mv - clean.signal_mv)
    )
    return (added / np.percentile(beats, 70, axis=1, keepdims=True)).min(axis=0)


def with_unreadable(excerpt: Marked, ratio: NDArray[np.float32]) -> Marked:
    """With the labels that noise of this `noise_ratio` allows."""
    rhythm, unreadable = excerpt.rhythm.copy(), either(Rhythm.UNREADABLE)
    buried = without_short_runs(ratio > _BURYING_NOISE, _SHORTEST_UNREADABLE_S)
    doubtful = np.convolve(ratio > _DOUBTFUL_NOISE, np.ones(3), "same") > 1
    # A missing P wave is all that tells a junctional rhythm, and noise hides that.
    hiding = (ratio > _P_HIDING_NOISE).repeat(LABELS_PER_S)
    rhythm[hiding & (rhythm == either(Rhythm.JUNCTIONAL))] |= either(Rhythm.SINUS)
    rhythm[doubtful.repeat(LABELS_PER_S)] |= unreadable
    rhythm[buried.repeat(LABELS_PER_S)] = unreadable
    return replace(excerpt, rhythm=rhythm)


def as_recorded(rng: Random, excerpt: Marked) -> Marked:
    """With another gain and frequency response, and perhaps a change of posture or of cables."""
    signal = excerpt.signal_mv.copy()
    if rng.random() < 0.25:
        time = np.arange(excerpt.length) - rng.uniform(0, excerpt.length)
        moved = (time / (rng.uniform(0.5, 10) * ANALYSIS_FS)).clip(0, 1).astype(np.float32)
        # One lead has no other to turn towards, but its slope is another view of the same beat.
        other = np.roll(signal, 1, axis=0) if len(signal) > 1 else 2 * np.gradient(signal, axis=1)
        signal += moved * other * rng.normal(0, 0.35, (len(signal), 1))
        signal *= 1 + moved * rng.uniform(-0.6, 0.9, (len(signal), 1))
        if rng.random() < 0.08:
            signal[rng.random(len(signal)) < 0.7] *= np.where(time > 0, -1, 1)
    if rng.random() < 0.4:
        curve = signal[:, :-2] + signal[:, 2:] - 2 * signal[:, 1:-1]
        signal[:, 1:-1] += rng.uniform(-0.25, 0.28) * curve
    if rng.random() < 0.2:
        signal[:, 1:] += rng.uniform(-0.3, 0.5) * np.diff(signal)
    if rng.random() < 0.3:  # an analogue high-pass, as patches have, bends ST and T
        pole = np.exp(-2 * np.pi * 0.15 * 10 ** rng.random() / ANALYSIS_FS)
        signal = lfilter([pole, -pole], [1, -pole], signal).astype(np.float32)
    gain = np.exp(rng.normal(-0.2, 0.45, (len(signal), 1))) * rng.choice([1, 0.15], p=[0.93, 0.07])
    return replace(excerpt, signal_mv=signal * gain.astype(np.float32))
