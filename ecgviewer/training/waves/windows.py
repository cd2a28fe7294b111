"""An endless supply of windows for the detector, real and made up, as other recorders give them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import AF, FLUTTER, levelled
from ecgviewer.training.corpus import Corpus
from ecgviewer.training.noise import Noise
from ecgviewer.training.sampling import pick
from ecgviewer.training.waves.heart_script import HeartScript
from ecgviewer.training.waves.marked import Marked
from ecgviewer.training.waves.stock import Stock
from ecgviewer.training.waves.synthesis import lead_mixture, synthetic
from ecgviewer.training.waves.targets import targets_of

_WINDOW_S, _WINDOWS_AN_EXCERPT = 12, 4
#: The leads and the windows of the batches in one round. Many leads cost more and teach less.
_BATCHES = ((1, 32), (2, 32), (1, 32), (2, 32), (2, 32), (3, 24), (8, 12))
_BATCHES_A_ROUND = 4


@dataclass(frozen=True, eq=False)
class Material:
    """As in `Records`, with all that is known of them by now."""

    delineated: list[Marked]
    single_leads: list[Marked]
    holters: list[Marked]
    short: list[Marked]


class WindowSource:
    def __init__(self, material: Material, corpus: Corpus, rng: np.random.Generator) -> None:
        self._material, self._rng, self._af_intervals_s = material, rng, corpus.af_intervals_s
        self._noise = Noise(corpus.noise, rng)
        self._stock = Stock.of([*material.delineated, *material.holters, *material.short])
        self._by_rhythm = [
            [each for each in material.short if (each.rhythms[row] == 1).any()] or material.short
            for row in (AF, FLUTTER)
        ]

    def batches(self) -> Iterator[tuple[Tensor, ...]]:
        """The signal, then the targets. Each window is shown twice, with other polarities."""
        rng = self._rng
        while True:
            batches = []
            for leads, size in _BATCHES:
                windows: list[tuple[NDArray, ...]] = []
                while len(windows) < size * _BATCHES_A_ROUND:
                    windows += self._windows(leads)
                signal, *targets = map(np.stack, zip(*windows, strict=True))
                signs = rng.choice(np.array([-1, 1], np.float32), (2, len(signal), leads, 1))
                for shown in signal * signs:
                    order = rng.permutation(len(signal))[: size * _BATCHES_A_ROUND]
                    batches += [
                        [a[rows] for a in (shown, *targets)] for rows in order.reshape(-1, size)
                    ]
            for index in rng.permutation(len(batches)):
                yield tuple(map(torch.from_numpy, batches[index]))

    def _windows(self, leads: int) -> list[tuple[NDArray, ...]]:
        rng = self._rng
        sources = (self._made_up, self._holter, self._delineated, self._short, self._beatless)
        odds = np.array([0.2, 0.14 if leads < 8 else 0.03, 0.18, 0.46, 0.012])
        excerpt, loudest = sources[rng.choice(len(odds), p=odds / odds.sum())](leads)
        silent = ~excerpt.signal_mv.any(axis=0)
        signal = self._recorded(self._noise.noisy(excerpt, loudest) if loudest else excerpt)
        signal[:, silent] = 0
        count = excerpt.length // (_WINDOW_S * ANALYSIS_FS)
        peaks, segments, rhythms = targets_of(excerpt)
        if loudest > 0.2:  # no reader could see every P wave through this
            peaks[1], segments[0] = np.where(peaks[1] > 0, np.nan, peaks[1]), np.nan
        columns = [np.split(a, count, axis=1) for a in (levelled(signal), peaks, segments, rhythms)]
        return list(zip(*columns, strict=True))

    def _loudness(self, *odds: float) -> float:
        return float(self._rng.choice([0, 0.03, 0.12, 0.45], p=odds))

    def _made_up(self, leads: int) -> tuple[Marked, float]:
        rng, seconds = self._rng, _WINDOW_S * _WINDOWS_AN_EXCERPT
        speed = rng.uniform(1.3, 2.2) if rng.random() < 0.06 else 1
        script_of = partial(HeartScript, rng, af_intervals_s=pick(rng, self._af_intervals_s))
        excerpt = synthetic(rng, self._stock, script_of, int(seconds * speed) + 1, leads)
        return self._played(excerpt, 0, seconds, speed), self._loudness(0.2, 0.4, 0.25, 0.15)

    def _holter(self, leads: int) -> tuple[Marked, float]:
        """Half lie on an ectopic beat, since most patients have few."""
        rng, record = self._rng, pick(self._rng, self._material.holters)
        seconds, speed = _WINDOW_S * _WINDOWS_AN_EXCERPT, 1.35 ** rng.uniform(-1, 1)
        if rng.random() < 0.1:  # an infant, or a tachycardia at up to 320 bpm
            speed = np.median(np.diff(record.position)) / ANALYSIS_FS / rng.uniform(0.185, 0.36)
        length, ectopic = (
            seconds * ANALYSIS_FS * speed,
            record.position[groups_of(record.symbol) > Group.N],
        )
        start = rng.uniform(0, record.length - length)
        if len(ectopic) and rng.random() < 0.5:
            start = np.clip(rng.choice(ectopic) - length * rng.random(), 0, record.length - length)
        excerpt = self._in_other_leads(self._played(record, start, seconds, speed), leads)
        if rng.random() < 0.2:
            return _with_beats_wiped(rng, excerpt), self._loudness(0.5, 0.4, 0.1, 0)
        return excerpt, self._loudness(0.25, 0.15, 0.2, 0.4)

    def _delineated(self, leads: int) -> tuple[Marked, float]:
        single = leads == 1 and self._rng.random() < 0.5
        record = pick(
            self._rng, self._material.single_leads if single else self._material.delineated
        )
        return self._window_of(record, leads), self._loudness(0.5, 0.35, 0.15, 0)

    def _short(self, leads: int) -> tuple[Marked, float]:
        rng = self._rng
        records = [self._material.short, *self._by_rhythm][rng.choice(3, p=[0.75, 0.18, 0.07])]
        record = pick(rng, records)
        for _ in range(6):
            record = pick(rng, records) if len(record.signal_mv) < leads else record
        excerpt = self._window_of(record, leads)
        if rng.random() < 0.15:
            excerpt = _with_beats_wiped(rng, excerpt)
        return excerpt, self._loudness(0.45, 0.3, 0.2, 0.05)

    def _beatless(self, leads: int) -> tuple[Marked, float]:
        noise = Marked.of(self._noise.beatless(_WINDOW_S * _WINDOWS_AN_EXCERPT, leads))
        noise.atria_known[:], noise.rhythms[:] = True, 0
        return noise, 0

    def _window_of(self, record: Marked, leads: int) -> Marked:
        rng, speed = self._rng, 1.15 ** self._rng.uniform(-1, 1)
        length = _WINDOW_S * ANALYSIS_FS * speed
        start = rng.random() * (record.length - length)
        if record.length > 4 * length and len(record.position):
            start = rng.choice(record.position) - length * rng.uniform(0.1, 0.9)
        return self._in_other_leads(record.part(start, _WINDOW_S, speed), leads)

    def _played(self, record: Marked, start: float, seconds: int, speed: float) -> Marked:
        excerpt = record.part(start, seconds, speed)
        if speed > 1.4:  # no atria fibrillate or flutter so fast, and no pacemaker has such spikes
            excerpt.rhythms[:, (excerpt.rhythms > 0).any(axis=0)] = np.nan
            too_soon = np.diff(excerpt.position, prepend=-1e3) < 0.17 * ANALYSIS_FS
            symbol = np.where(too_soon, "?", excerpt.symbol)
            return replace(excerpt, symbol=symbol, spikes_known=not len(record.waves.spikes))
        return excerpt

    def _in_other_leads(self, excerpt: Marked, leads: int) -> Marked:
        mixture = lead_mixture(self._rng, len(excerpt.signal_mv), leads)
        return replace(excerpt, signal_mv=mixture @ excerpt.signal_mv)

    def _recorded(self, excerpt: Marked) -> NDArray[np.float32]:
        """With another gain and frequency response, and at times with leads that are off."""
        rng = self._rng
        gain = np.exp(rng.normal(0, 0.3, (len(excerpt.signal_mv), 1))) * rng.choice(
            [1, 0.1], p=[0.93, 0.07]
        )
        signal = excerpt.signal_mv * gain.astype(np.float32)
        if rng.random() < 0.4:
            curve = signal[:, :-2] + signal[:, 2:] - 2 * signal[:, 1:-1]
            signal[:, 1:-1] += rng.uniform(-0.25, 0.28) * curve
        if rng.random() < 0.2:  # an analogue high-pass shifts the phase
            signal[:, 1:] += rng.uniform(-0.3, 0.5) * np.diff(signal)
        if len(signal) > 1 and rng.random() < 0.04 * len(signal):
            for lead in rng.permutation(len(signal))[: rng.integers(1, len(signal))]:
                signal[lead] = self._noise.recorded(signal.shape[1]) * rng.choice(
                    [0, 0.001, 0.01, 0.2]
                )
        return signal


def _with_beats_wiped(rng: np.random.Generator, excerpt: Marked) -> Marked:
    """Some beats of sinus rhythm taken out, with their P waves or without them."""
    waves, count = excerpt.waves, len(excerpt.position)
    if not len(waves.p) or count < 5:
        return excerpt
    own = np.maximum(waves.p[:, PEAK].searchsorted(excerpt.position) - 1, 0)
    pattern = [np.arange(count) % rng.integers(2, 6) == 0, rng.random(count) < 0.12]
    pattern.append(abs(np.arange(count) - rng.integers(count)) < rng.integers(1, 7))
    keeps_p, known = rng.random() < 0.6, excerpt.atria_known & (np.arange(count + 1) % count > 0)
    first = (waves.qrs[:, ONSET] if keeps_p else waves.p[own, ONSET]) - rng.uniform(1, 3)
    last = np.minimum(waves.t[:, END] + rng.uniform(2, 10), np.roll(waves.p[own, ONSET], -1))
    gone = pick(rng, pattern) & known[:-1] & known[1:] & (waves.t[:, END] - 3 < last) & (first > 0)
    gone &= (excerpt.position - waves.p[own, PEAK] < 0.4 * ANALYSIS_FS) & (
        last < excerpt.length - 1
    )
    gone &= first < last  # a beat before the first P wave has been given that later one
    signal = excerpt.signal_mv.copy()
    for start, stop in zip(first[gone].astype(int), last[gone].astype(int), strict=True):
        signal[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    wiped = replace(
        excerpt, signal_mv=signal, position=excerpt.position[~gone], symbol=excerpt.symbol[~gone]
    )
    p = waves.p if keeps_p else np.delete(waves.p, own[gone], axis=0)
    wiped = replace(wiped, waves=waves.of_beats(~gone))
    return wiped.with_p_waves(p, excerpt.atria_known[np.append(~gone, True)])
