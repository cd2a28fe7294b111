"""An excerpt as another patient and recorder might have given it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.training.corpus import Excerpt

E = TypeVar("E", bound=Excerpt)


def in_other_leads(rng: np.random.Generator, excerpt: E, leads: int) -> E:
    """Mix two leads into ones at other angles, which turn a little with breath and posture."""
    angle = (rng.permutation(3 if leads > 2 else 2)[:leads] + rng.choice([0, 2], leads)) / 2
    angle = np.pi * (angle + rng.normal(0, rng.choice([0.02, 0.2]), leads))[:, None]
    time_s = np.arange(excerpt.length, dtype=np.float32) / ANALYSIS_FS
    breath = np.sin(time_s * rng.uniform(1, 2.2))
    angle = angle.astype(np.float32) + breath * rng.uniform(0, 0.08)
    gain = 1 + breath * rng.normal(0, 0.05, (leads, 1)).astype(np.float32)
    if rng.random() < 0.2:
        moved = ((time_s - rng.uniform(0, time_s[-1])) / rng.uniform(1, 8)).clip(0, 1)
        angle += moved * rng.normal(0, 0.4, (leads, 1))
        gain *= 1 + moved * rng.uniform(-0.6, 0.8, (leads, 1))
    first, second = excerpt.signal_mv
    signal = (np.cos(angle) * first + np.sin(angle) * second) * gain
    signal *= np.exp(rng.normal(0, 0.4, (leads, 1)))
    return replace(excerpt, signal_mv=signal)


def reshaped(rng: np.random.Generator, excerpt: E) -> E:
    """The excerpt with taller or flatter P and T waves, and another frequency response."""
    signal = excerpt.signal_mv
    if len(excerpt.position) > 1 and rng.random() < 0.4:
        time = np.arange(excerpt.length)
        edges = np.concatenate([[-1e6], excerpt.position, [1e9]])
        beat = np.cumsum(np.bincount(excerpt.position.astype(np.intp), minlength=len(time)))
        since, until = time - edges[beat], edges[beat + 1] - time
        clear = ((np.minimum(since, until) - 8) / 8).clip(0, 1)
        t_wave = clear * ((58 - since) / 12).clip(0, 1)
        p_wave = (clear - t_wave) * ((42 - until) / 8).clip(0, 1)
        tall = rng.random() < 0.3
        signal *= 1 + t_wave * rng.uniform(-0.6, 4 if tall else 1, (len(signal), 1))
        signal *= 1 + p_wave * rng.uniform(-0.5, 1.2, (len(signal), 1))
    if rng.random() < 0.5:
        curve = signal[:, :-2] + signal[:, 2:] - 2 * signal[:, 1:-1]
        signal[:, 1:-1] += rng.uniform(-0.25, 0.28) * curve
    if rng.random() < 0.3:  # an analogue high-pass shifts the phase
        signal[:, 1:] += rng.uniform(-0.3, 0.6) * np.diff(signal)
    return excerpt


def jolted(rng: np.random.Generator, excerpt: E) -> E:
    """With single movements as tall as a beat.

    Trains of them are left out: a network that learns those calls a fast, tall VT normal too.
    """
    heights = excerpt.heights_mv()[:, None]
    added, time = np.zeros_like(excerpt.signal_mv), np.arange(-32, 33)
    for _ in range(1 + rng.poisson(excerpt.length / ANALYSIS_FS / 12)):
        at, width = rng.integers(excerpt.length - len(time)), 2 * 5 ** rng.random()
        lobes = np.exp(-0.5 * ((time - width * rng.normal(0, 1.2, (3, 1))) / width) ** 2)
        pulse = rng.normal(size=3) @ lobes
        # It comes from one electrode, which not every lead shares.
        sizes = rng.normal(0, 1.3, heights.shape) * (rng.random(heights.shape) < 0.7)
        added[:, at : at + len(time)] += heights * sizes * pulse / np.ptp(pulse)
    return replace(excerpt, signal_mv=excerpt.signal_mv + without_baseline(added))
