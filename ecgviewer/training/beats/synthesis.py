"""New recordings put together from the real P waves and complexes of the training patients.

The databases hold few patients with junctional beats, fusion, pacing, heart block or long runs.
Normal and abnormal beats are put together in the same way, so the seams say nothing of the label.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.dsp.resample import interpolate
from ecgviewer.training.beats.rhythm_script import Atrial, RhythmScript, Shape
from ecgviewer.training.corpus import Corpus, Excerpt
from ecgviewer.training.sampling import pick

# Samples from the centre of the complex.
_P_WAVE = np.arange(-38, -8)
_COMPLEX = np.arange(-18, 55)
#: A conducted complex starts this much later than a wide one may, to leave its P wave out.
_NARROWER = 7
_ST_START = 8
_CLEAR_INTERVAL = 0.68 * ANALYSIS_FS
_PACED_SHARE = 0.12


@dataclass(frozen=True, eq=False)
class _Stock:
    """One patient's waves of one type, (count, leads, samples), in units of the usual beat."""

    complexes: NDArray[np.float32]
    p_waves: NDArray[np.float32]


class Synthesizer:
    def __init__(self, corpus: Corpus) -> None:
        self._af_intervals_s = corpus.af_intervals_s
        self._sinus: list[_Stock] = []
        self._ventricular: list[NDArray[np.float32]] = []
        self._paced: list[NDArray[np.float32]] = []
        for record in corpus.records:
            self._take_stock(record)
        # The widest normal beats are those with a bundle branch block.
        self._wide = sorted(self._sinus, key=lambda stock: -_width(stock.complexes))[:8]
        # A paced complex starts in a ventricle, so the widest ectopic ones can stand in for it.
        broad = sorted(self._ventricular, key=_width)[len(self._ventricular) // 2 :]
        self._paced = self._paced * (len(broad) // 4) + broad

    def _take_stock(self, record: Excerpt) -> None:
        group, position = groups_of(record.symbol), record.position[1:-1]
        before, after = np.diff(record.position)[:-1], np.diff(record.position)[1:]
        signal = record.signal_mv / record.heights_mv().max()
        among_normal = (group[:-2] == Group.N) & (group[1:-1] == Group.N) & (group[2:] == Group.N)
        steady = among_normal & (abs(np.log(before / after)) < 0.08)
        clear = position[steady & (np.minimum(before, after) > _CLEAR_INTERVAL)][:600]
        if len(clear) > 100 and steady.sum() > 0.6 * among_normal.sum():
            complexes = _cut(signal, clear, _COMPLEX[_NARROWER:])
            complexes = np.pad(complexes, ((0, 0), (0, 0), (_NARROWER, 0)))
            self._sinus.append(_Stock(complexes, _cut(signal, clear, _P_WAVE)))
        for stock, symbol in ((self._ventricular, "V"), (self._paced, "/")):
            wide = position[(record.symbol[1:-1] == symbol) & (after > _CLEAR_INTERVAL)][:200]
            if len(wide) >= 5:
                stock.append(_cut(signal, wide, _COMPLEX))

    def excerpt(self, rng: np.random.Generator, seconds: int) -> Excerpt:
        patient = self._patient(rng)
        p_size = np.ptp(patient.p_waves.mean(axis=0), axis=1).max()
        script = RhythmScript(rng, pick(rng, self._af_intervals_s), p_visible=p_size > 0.06)
        (script.write_paced if rng.random() < _PACED_SHARE else script.write)(seconds)
        signal = np.zeros((2, seconds * ANALYSIS_FS), np.float32)

        time_s, symbol, shape, share = map(np.array, zip(*script.beats, strict=True))
        position = time_s * ANALYSIS_FS
        complexes = _in_order(rng, patient.complexes, len(position))
        for wanted in np.unique(shape[shape != Shape.USUAL]):
            rows = shape == wanted
            other = self._other_complexes(rng, wanted, rows.sum(), script.needs_spikes)
            complexes[rows] += share[rows, None, None] * (other - complexes[rows])
        _add(signal, _fitted_to_rate(complexes, position), position, _COMPLEX[0])

        p_time_s, origin = map(np.array, zip(*script.p_waves, strict=True))
        p_waves = _in_order(rng, patient.p_waves, len(origin))
        ectopic = origin == Atrial.ECTOPIC
        donor = _in_order(rng, pick(rng, self._sinus).p_waves, ectopic.sum())
        p_waves[ectopic] = rng.uniform(-1, 1, (2, 1)) * p_waves[ectopic] + _turned(rng, donor) / 2
        p_time_s += ectopic * rng.uniform(-0.03, 0.04) - rng.choice([0, 0, rng.uniform(0, 0.08)])
        _add(signal, p_waves, p_time_s * ANALYSIS_FS, _P_WAVE[0])

        for start_s, stop_s, flutter in script.atrial_spells:
            spell = signal[:, int(start_s * ANALYSIS_FS) : int(stop_s * ANALYSIS_FS)]
            spell += _atrial_waves(rng, spell.shape[1], flutter)
        signal += rng.normal(0, rng.uniform(0.001, 0.006), signal.shape)
        inside = position < signal.shape[1] - _COMPLEX[-1]
        return Excerpt(without_baseline(signal), np.rint(position[inside]), symbol[inside])

    def _patient(self, rng: np.random.Generator) -> _Stock:
        """The complexes of one patient, often of wide ones, with the P waves of any."""
        complexes = pick(rng, self._wide if rng.random() < 0.2 else self._sinus).complexes
        if rng.random() < 0.5:
            other = _in_order(rng, pick(rng, self._sinus).complexes, len(complexes))
            complexes = complexes + rng.uniform(0.2, 0.8) * _turned(rng, other)
        return _Stock(complexes, pick(rng, self._sinus).p_waves)

    def _other_complexes(
        self, rng: np.random.Generator, shape: Shape, count: int, needs_spikes: bool
    ) -> NDArray[np.float32]:
        if shape == Shape.PACED:
            complexes = _turned(rng, _in_order(rng, pick(rng, self._paced), count))
            height = np.ptp(complexes[0]) * rng.uniform(0.15 if needs_spikes else 0, 0.7)
            lag = _COMPLEX + rng.uniform(7, 13)
            spike = np.sinc(lag / 1.6) * np.exp(-((lag / 4) ** 2))
            spike -= rng.uniform(0, 0.4) * (lag > 1) * np.exp(-abs(lag) / rng.uniform(2, 8))
            complexes += height * _turned(rng, np.outer([1, 0.4], spike))
            return complexes / np.ptp(complexes[0]) * rng.uniform(0.7, 1.8)
        if shape == Shape.BLOCKED_BUNDLE:
            return _turned(rng, _in_order(rng, pick(rng, self._wide).complexes, count))
        size = np.exp(rng.uniform(np.log(0.5), np.log(1.4)))
        return size * _turned(rng, _in_order(rng, pick(rng, self._ventricular), count))


def _cut(
    signal: NDArray[np.float32], centres: NDArray[np.float64], offsets: NDArray[np.intp]
) -> NDArray[np.float32]:
    """The waves around `centres`, each brought to zero at both ends."""
    waves = interpolate(signal, centres[:, None] + offsets).transpose(1, 0, 2)
    first, last = waves[:, :, :2].mean(axis=2), waves[:, :, -2:].mean(axis=2)
    return waves - np.linspace(first, last, len(offsets), axis=2, dtype=np.float32)


def _width(complexes: NDArray[np.float32]) -> float:
    energy = (np.diff(complexes.mean(axis=0)[:, :32]) ** 2).sum(axis=0)
    return float(energy @ _COMPLEX[:31] ** 2 / energy.sum())


def _in_order(
    rng: np.random.Generator, waves: NDArray[np.float32], count: int
) -> NDArray[np.float32]:
    """Consecutive waves, which keeps the way they change with breathing."""
    return waves.take(rng.integers(len(waves)) + np.arange(count), axis=0, mode="wrap")


def _turned(rng: np.random.Generator, waves: NDArray[np.float32]) -> NDArray[np.float32]:
    angle = rng.uniform(0, 2 * np.pi)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin], [-sin, cos]], np.float32) @ waves


def _fitted_to_rate(
    complexes: NDArray[np.float32], position: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Bring the T wave forward after short intervals, as the heart does."""
    intervals = np.convolve(np.diff(position, prepend=0), [0, 0, 0.5, 0.3, 0.2], "same")
    speed = (0.85 * ANALYSIS_FS / intervals).clip(1, 3)[:, None] ** 0.5
    time = _COMPLEX + np.maximum(_COMPLEX - _ST_START, 0) * (speed - 1) - _COMPLEX[0]
    columns = np.minimum(time, len(_COMPLEX) - 1) + len(_COMPLEX) * np.arange(len(time))[:, None]
    return interpolate(np.hstack(list(complexes)), columns).transpose(1, 0, 2)


def _add(
    signal: NDArray[np.float32], waves: NDArray[np.float32], at: NDArray[np.float64], offset: int
) -> None:
    columns = np.rint(at).astype(np.intp)[:, None] + offset + np.arange(waves.shape[2])
    for lead, parts in zip(signal, waves.transpose(1, 0, 2), strict=True):
        lead += np.bincount(columns.ravel(), parts.ravel(), len(lead))[: len(lead)]


def _atrial_waves(rng: np.random.Generator, length: int, flutter: bool) -> NDArray[np.float64]:
    def wandering(depth: float) -> NDArray[np.float64]:
        knots = rng.normal(1, depth, length // 32 + 2)
        return np.interp(np.arange(length) / 32, np.arange(len(knots)), knots)

    hz = rng.uniform(4, 5.3) if flutter else rng.uniform(5, 8)
    phase = np.cumsum(wandering(0.01 if flutter else 0.2)) * 2 * np.pi * hz / ANALYSIS_FS
    sawtooth = (np.sin(phase) + 0.35 * np.sin(2 * phase)) * wandering(0.05 if flutter else 0.5)
    return rng.normal(0, 0.06 if flutter else 0.02, (2, 1)) * sawtooth
