"""Recorded noise, electrode pops and lost leads, to lay over training signals."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.training.corpus import Excerpt

E = TypeVar("E", bound=Excerpt)


class Noise:
    def __init__(self, recordings: NDArray[np.float32], rng: np.random.Generator) -> None:
        """`recordings` are `Corpus.noise`."""
        self._recordings, self.rng = recordings, rng

    def noisy(self, excerpt: E, loudest: float) -> E:
        """The excerpt with bursts of noise, of an RMS up to `loudest` times the beats' height."""
        rng, signal = self.rng, excerpt.signal_mv.copy()
        heights = excerpt.heights_mv()
        shared = self._bursts(excerpt.length)
        for lead, height in zip(signal, heights, strict=True):
            if rng.random() < 0.7:
                bursts = shared if rng.random() < 0.5 else self._bursts(excerpt.length)
                level = height * loudest * 30 ** -(rng.random() ** 1.3)
                lead += float(level) * bursts * self.recorded(excerpt.length)
            if rng.random() < 0.15:
                pop = rng.choice([1, 1, 8, 40]) if len(signal) > 1 else 1
                lead += float(pop * height) * self._artefacts(excerpt.length)
        if len(signal) > 1 and rng.random() < 0.15:
            start, stop = np.sort(rng.integers(-excerpt.length, 2 * excerpt.length, 2)).clip(0)
            off = signal[rng.integers(len(signal)), start:stop]
            off[:] = self.recorded(len(off)) * rng.choice([0, 0.005, 0.05, 0.5])
        return replace(excerpt, signal_mv=signal)

    def steadily_noisy(self, excerpt: E, level: float) -> E:
        """The excerpt with noise all through every lead, of `level` times the beats' height."""
        noise = np.stack([self.recorded(excerpt.length) for _ in excerpt.signal_mv])
        noise *= level * excerpt.heights_mv()[:, None]
        return replace(excerpt, signal_mv=excerpt.signal_mv + noise)

    def beatless(self, seconds: int, leads: int) -> Excerpt:
        """An excerpt with no beats, as from a recorder that is not attached to a patient."""
        rng, length = self.rng, seconds * ANALYSIS_FS
        signal = np.stack([self.recorded(length) * self._bursts(length) for _ in range(leads)])
        signal += rng.choice([0, 3, 30]) * self._artefacts(length) * rng.normal(size=(leads, 1))
        signal *= 10 ** rng.uniform(-2.7, 0.5)
        return Excerpt(signal, np.zeros(0), np.zeros(0, "U1"))

    def recorded(self, length: int) -> NDArray[np.float32]:
        """Mostly recorded noise, played at another speed or backwards; RMS about 1."""
        rng = self.rng
        if rng.random() < 0.08:
            white = rng.standard_normal(length + 2, np.float32)
            return np.convolve(white, [0.4, 0.8, 0.4], "valid")[:length].astype(np.float32)
        recorded = self._recordings[rng.choice(3, p=[0.5, 0.38, 0.12]), rng.integers(2)]
        speed = rng.choice([-1, 1]) * rng.uniform(0.75, 1.4)
        time = rng.integers(len(recorded)) + (np.arange(length + 1) * speed).astype(np.intp)
        played = recorded.take(time, mode="wrap")
        return (0.75 * played[1:] + 0.25 * played[:-1]) * float(rng.choice([-1, 1]))

    def _bursts(self, length: int) -> NDArray[np.float32]:
        if self.rng.random() < 0.35:
            return np.ones(length, np.float32)
        spacing = self.rng.uniform(0.5, 10) * ANALYSIS_FS
        knots = (self.rng.normal(0.2, 1, int(length / spacing) + 2)).clip(0.05, 1.5)
        return np.interp(np.arange(length) / spacing, range(len(knots)), knots).astype(np.float32)

    def _artefacts(self, length: int) -> NDArray[np.float32]:
        """Spikes and steps, as from a tapped electrode or a loose cable."""
        rng = self.rng
        impulses = np.zeros(length, np.float32)
        count = 1 + int(length / ANALYSIS_FS * rng.uniform(0, 0.25))
        impulses[rng.integers(length, size=count)] = rng.normal(0, 0.8, count)
        decay = np.exp(-np.arange(64) / np.exp(rng.uniform(-1, 3)), dtype=np.float32)
        shape = np.convolve(decay, np.array([0.25, 0.5, 0.25], np.float32))
        return without_baseline(np.convolve(impulses, shape, "same")[None])[0]
