"""An endless supply of excerpts, each as another patient and recorder might have given it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.dsp.resample import interpolate
from ecgviewer.training.beats.synthesis import Synthesizer
from ecgviewer.training.corpus import Corpus, Excerpt

E = TypeVar("E", bound=Excerpt)


class ExcerptSource:
    def __init__(self, corpus: Corpus, rng: np.random.Generator, synthetic_share: float) -> None:
        self.rng = rng
        self._corpus = corpus
        self._synthesizer = Synthesizer(corpus)
        self._synthetic_share = synthetic_share

    def clean(self, seconds: int, leads: int, most_speed: float) -> Excerpt:
        """An excerpt with no added noise, up to `most_speed` times slower or faster than it was."""
        rng = self.rng
        speed = most_speed ** rng.uniform(-1, 1)
        length = seconds * ANALYSIS_FS
        if rng.random() < self._synthetic_share:
            record, start = self._synthesizer.excerpt(rng, int(seconds * speed) + 1), 0.0
        else:
            record = self._corpus.records[rng.integers(len(self._corpus.records))]
            start = self._start_in(record, length * speed)
        signal = interpolate(record.signal_mv, start + np.arange(length) * speed)
        position = (record.position - start) / speed
        inside = (position >= 0) & (position < length)
        excerpt = Excerpt(signal, position[inside], record.symbol[inside])
        return self._reshaped(self._other_leads(excerpt, leads))

    def _start_in(self, record: Excerpt, length: float) -> float:
        """Where to start an excerpt. Half lie on an ectopic beat, since most patients have few."""
        ectopic = record.position[groups_of(record.symbol) > Group.N]
        if len(ectopic) and self.rng.random() < 0.5:
            start = self.rng.choice(ectopic) - length * self.rng.uniform(0.1, 0.9)
            return float(np.clip(start, 0, record.length - length))
        return self.rng.uniform(0, record.length - length)

    def _other_leads(self, excerpt: Excerpt, leads: int) -> Excerpt:
        """Mix the leads into ones at other angles, which turn a little with breath and posture."""
        rng = self.rng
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

    def _reshaped(self, excerpt: Excerpt) -> Excerpt:
        """The excerpt with taller or flatter P and T waves, and another frequency response."""
        rng, signal = self.rng, excerpt.signal_mv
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

    def noisy(self, excerpt: E, loudest: float) -> E:
        """The excerpt with bursts of noise, of an RMS up to `loudest` times the beats' height."""
        rng, signal = self.rng, excerpt.signal_mv.copy()
        heights = excerpt.heights_mv()
        shared = self._bursts(excerpt.length)
        for lead, height in zip(signal, heights, strict=True):
            if rng.random() < 0.7:
                bursts = shared if rng.random() < 0.5 else self._bursts(excerpt.length)
                level = height * loudest * 30 ** -(rng.random() ** 1.3)
                lead += float(level) * bursts * self.noise(excerpt.length)
            if rng.random() < 0.15:
                pop = rng.choice([1, 1, 8, 40]) if len(signal) > 1 else 1
                lead += float(pop * height) * self._artefacts(excerpt.length)
        if len(signal) > 1 and rng.random() < 0.15:
            start, stop = np.sort(rng.integers(-excerpt.length, 2 * excerpt.length, 2)).clip(0)
            off = signal[rng.integers(len(signal)), start:stop]
            off[:] = self.noise(len(off)) * rng.choice([0, 0.005, 0.05, 0.5])
        return replace(excerpt, signal_mv=signal)

    def beatless(self, seconds: int, leads: int) -> Excerpt:
        """An excerpt with no beats, as from a recorder that is not attached to a patient."""
        rng, length = self.rng, seconds * ANALYSIS_FS
        signal = np.stack([self.noise(length) * self._bursts(length) for _ in range(leads)])
        signal += rng.choice([0, 3, 30]) * self._artefacts(length) * rng.normal(size=(leads, 1))
        signal *= 10 ** rng.uniform(-2.7, 0.5)
        return Excerpt(signal, np.zeros(0), np.zeros(0, "U1"))

    def noise(self, length: int) -> NDArray[np.float32]:
        """Mostly recorded noise, played at another speed or backwards; RMS about 1."""
        rng = self.rng
        if rng.random() < 0.08:
            white = rng.standard_normal(length + 2, np.float32)
            return np.convolve(white, [0.4, 0.8, 0.4], "valid")[:length].astype(np.float32)
        recorded = self._corpus.noise[rng.choice(3, p=[0.5, 0.38, 0.12]), rng.integers(2)]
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
