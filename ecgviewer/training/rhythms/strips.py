"""Short strips for the VF network: real rhythms, with made-up tachycardias, pauses and noise."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.vf import OTHER_RHYTHM, TACHYCARDIA, VF, swing_mv
from ecgviewer.training.corpus import Excerpt
from ecgviewer.training.rhythms.fitting import UNKNOWN
from ecgviewer.training.rhythms.records import DANGEROUS_RHYTHMS, rhythm_at
from ecgviewer.training.synthesis.rendering import synthetic
from ecgviewer.training.synthesis.script import Script, Shape
from ecgviewer.training.synthesis.stock import Stock

STRIP_S = 12
LEADS = 2

_SAMPLES = STRIP_S * ANALYSIS_FS
_TIME_S = np.arange(_SAMPLES, dtype=np.float32) / ANALYSIS_FS
_TARGETS = {
    **dict.fromkeys(DANGEROUS_RHYTHMS, VF),
    "VT": TACHYCARDIA,
    # vfdb marks noise in place of the rhythm under it, and its ectopic activity holds runs.
    **dict.fromkeys(["NOISE", "HGEA", "VER", "IVR", "ASYS"], UNKNOWN),
}
#: The noise's height over that of the beats: below the first it is not, above the second it is.
_NOISY_RATIOS = (0.6, 1.0)
_BURIED_RATIOS = (1.8, 3.0)
_FAST_BPM = 110
_QRS_BAND = butter(1, 4, "highpass", fs=ANALYSIS_FS, output="sos").astype(np.float32)

Signal = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Source:
    """A filtered signal of `LEADS` leads, with the rhythm target of each second."""

    signal_mv: Signal
    target: NDArray[np.int64]
    #: The seconds of a rhythm that is fast but not ventricular.
    fast_seconds: NDArray[np.intp]

    @classmethod
    def of(cls, excerpt: Excerpt, header: Path) -> "Source":
        marks = read_annotations(header.with_suffix(".atr"))
        seconds = excerpt.length // ANALYSIS_FS
        middles = ((np.arange(seconds) + 0.5) * open_recording(header).fs).astype(np.int64)
        target = np.array([_TARGETS.get(name, OTHER_RHYTHM) for name in rhythm_at(marks, middles)])
        at = np.rint(excerpt.position).astype(np.int64)
        conducted = at[np.isin(groups_of(excerpt.symbol), [Group.N, Group.S])]
        per_s = uniform_filter1d(np.bincount(conducted // ANALYSIS_FS, minlength=seconds) * 1.0, 5)
        fast = np.flatnonzero((60 * per_s > _FAST_BPM) & (target == OTHER_RHYTHM))
        return cls(excerpt.signal_mv, target, fast)


@dataclass(frozen=True, eq=False)
class TrainingStrip:
    signal_mv: Signal
    #: Shape (leads, 1).
    usual_swing_mv: Signal
    #: Shape (seconds,).
    rhythm: NDArray[np.int64]
    #: Shape (leads, seconds, 2): 0, 1 or `UNKNOWN`.
    noise: NDArray[np.int64]


class StripMaker:
    """Draws strips so that each record, and each rhythm in it, is seen about as often."""

    def __init__(
        self, sources: list[Source], stock: Stock, noises: Signal, rng: np.random.Generator
    ):
        self._rng, self._stock, self._noises = rng, stock, noises
        self._seconds = {
            rhythm: [
                (source, seconds)
                for source in sources
                if len(seconds := np.flatnonzero(source.target == rhythm)) >= 10
            ]
            for rhythm in (OTHER_RHYTHM, TACHYCARDIA, VF)
        }
        self._fast = [(one, one.fast_seconds) for one in sources if len(one.fast_seconds) >= 10]

    def strip(self) -> TrainingStrip:
        rng = self._rng
        signal, rhythm = self._rhythm()
        if rng.random() < 0.3:  # another pair of leads
            signal = rng.normal(size=(LEADS, LEADS)).astype(np.float32) @ signal
        signal *= rng.choice(np.array([-1, 1], np.float32), (LEADS, 1))
        usual = _upper_swing(signal)
        qrs_mv = _upper_swing(sosfilt(_QRS_BAND, signal))
        dangerous = (rhythm != OTHER_RHYTHM).any()
        noise = np.zeros((LEADS, STRIP_S, 2), np.int64)
        draw = rng.random()
        if draw < 0.12 and not dangerous:
            signal = self._paused(signal, usual)
        elif draw < (0.35 if dangerous else 0.7):
            signal, ratio = self._noisy(signal, qrs_mv, 0.8 if dangerous else 8.0)
            for column, (low, high) in enumerate((_NOISY_RATIOS, _BURIED_RATIOS)):
                noise[..., column] = np.select([ratio > high, ratio < low], [1, 0], UNKNOWN)
            if rng.random() < 0.6:  # the noise has lasted long enough to be the usual
                usual = _upper_swing(signal)
        elif draw > 0.9:  # the amplitude has just changed
            usual *= np.exp(rng.uniform(-2.5, 1.2 if dangerous else 2.5))
        usual *= np.exp(rng.normal(0, 0.2, usual.shape))
        return TrainingStrip(signal.astype(np.float32), usual.astype(np.float32), rhythm, noise)

    def _rhythm(self) -> tuple[Signal, NDArray[np.int64]]:
        draw = self._rng.random()
        if draw < 0.52:
            return self._recorded(self._seconds[OTHER_RHYTHM], 0.7, 1.5)
        if draw < 0.59:
            return self._recorded(self._fast, 0.9, 1.4)
        if draw < 0.66:
            return self._made_up("N", 120, 220), np.full(STRIP_S, OTHER_RHYTHM)
        if draw < 0.70:  # an idioventricular rhythm
            return self._made_up("V", 35, 90), np.full(STRIP_S, OTHER_RHYTHM)
        if draw < 0.78:
            return self._made_up("V", 120, 220), np.full(STRIP_S, TACHYCARDIA)
        if draw < 0.87:
            return self._recorded(self._seconds[TACHYCARDIA], 0.85, 1.25)
        return self._recorded(self._seconds[VF], 0.9, 1.4)

    def _recorded(
        self, choices: list[tuple[Source, NDArray[np.intp]]], slowest: float, fastest: float
    ) -> tuple[Signal, NDArray[np.int64]]:
        """A recorded strip near one of the chosen seconds, at another speed, with its targets."""
        rng = self._rng
        source, seconds = choices[rng.integers(len(choices))]
        speed = np.exp(rng.uniform(np.log(slowest), np.log(fastest)))
        length_s = STRIP_S * speed
        start_s = rng.choice(seconds) - rng.uniform(0.1, 0.9) * length_s
        start_s = np.clip(start_s, 0, len(source.target) - length_s - 1)
        middles = (start_s + (np.arange(STRIP_S) + 0.5) * speed).astype(int)
        return _replayed(source.signal_mv, start_s, speed), source.target[middles]

    def _made_up(self, symbol: str, slowest_bpm: float, fastest_bpm: float) -> Signal:
        """A steady run of conducted or of ventricular beats; the conducted ones also as in AF."""
        rng = self._rng

        def write(heart: Script) -> None:
            shape = Shape.USUAL if symbol == "N" else Shape.FIRST_FOCUS
            unevenness = 0.2 if symbol == "N" and heart.chance(0.5) else 0.02
            mean_s = 60 / rng.uniform(slowest_bpm, fastest_bpm)
            for interval_s in heart.intervals(mean_s, 1000, unevenness):
                heart.beat(heart.last + max(interval_s, 0.27), symbol, shape)

        signal = synthetic(rng, self._stock, write, STRIP_S, LEADS).signal_mv
        return signal + self._noise() * _upper_swing(signal) * rng.uniform(0.02, 0.15)

    def _paused(self, signal: Signal, usual: Signal) -> Signal:
        """`signal` with a pause, in which the baseline and perhaps the P waves go on."""
        rng = self._rng
        pause = self._burst(2, 14)
        rest = self._noise() * np.exp(rng.uniform(np.log(0.005), np.log(0.15)))
        draw = rng.random()
        if draw < 0.4:
            cycle_s = rng.uniform(0.5, 1.2)
            phase_s = (_TIME_S + rng.random()) % cycle_s - cycle_s / 2
            p_waves = np.exp(-0.5 * (phase_s / rng.uniform(0.018, 0.035)) ** 2)
            rest += (p_waves - p_waves.mean()) * rng.uniform(-0.3, 0.3, (LEADS, 1))
        elif draw < 0.6:
            rest += self._oscillation(4, 8) * rng.uniform(-0.12, 0.12, (LEADS, 1))
        return signal * (1 - pause) + rest * usual * pause

    def _noisy(self, signal: Signal, qrs_mv: Signal, tallest: float) -> tuple[Signal, Signal]:
        """`signal` with noise added, and each second's noise height over the QRS height."""
        rng = self._rng
        noise = self._noise()
        if rng.random() < 0.08:  # brushing teeth, scratching, tremor
            noise = 0.3 * noise + self._oscillation(3, 8)
            tallest = min(tallest, 0.6)
        level = rng.uniform(np.log(0.15), np.log(tallest)) + rng.normal(0, 0.4, (LEADS, 1))
        noise *= qrs_mv / _upper_swing(sosfilt(_QRS_BAND, noise)) * np.exp(level)
        where = np.ones((LEADS, 1), np.float32) * (self._burst(1, 10) if rng.random() < 0.5 else 1)
        if rng.random() < 0.3:
            where[rng.integers(LEADS)] = 0
        noise *= where
        if tallest > 1 and rng.random() < 0.28:  # the electrode is off: no ECG under the noise
            noise = self._noise() * where * _upper_swing(signal) * np.exp(rng.uniform(-0.5, 4))
            off = np.broadcast_to(where, signal.shape).reshape(LEADS, STRIP_S, -1).mean(axis=2)
            ratio = np.select([off > 0.9, off > 0], [np.inf, np.nan], 0)
            return signal * (1 - where) + noise, ratio.astype(np.float32)
        return signal + noise, swing_mv(sosfilt(_QRS_BAND, noise)) / qrs_mv

    def _noise(self) -> Signal:
        """Recorded or made-up noise of height 1."""
        rng = self._rng
        draw = rng.random()
        if draw < 0.7:
            # Electrode motion, the first noise record, is the one that looks like beats.
            recorded = self._noises[rng.choice(3, p=[0.55, 0.3, 0.15])]
            start_s = rng.uniform(0, recorded.shape[1] / ANALYSIS_FS - 2 * STRIP_S)
            noise = _replayed(recorded, start_s, np.exp(rng.normal(0, 0.15)))
        else:
            noise = rng.standard_normal((LEADS, _SAMPLES), np.float32)
            if draw < 0.85:  # hiss of any colour
                hertz = np.fft.rfftfreq(_SAMPLES, 1 / ANALYSIS_FS)
                gain = (hertz + 0.5) ** -rng.uniform(0, 1.2) / (1 + (hertz / 42) ** 12)
                noise = np.fft.irfft(np.fft.rfft(noise) * gain).astype(np.float32)
            elif draw < 0.9:  # what the low-pass leaves of mains hum
                noise = 0.1 * noise + np.sin(2 * np.pi * rng.choice([50, 60]) * _TIME_S)
            else:  # an electrode that makes and loses contact
                jumps = rng.random(_SAMPLES) < rng.uniform(1, 6) / ANALYSIS_FS
                noise = np.cumsum(noise * jumps, axis=1) + 0.02 * noise
            noise = without_baseline(noise.astype(np.float32))
        return noise / _upper_swing(noise)

    def _oscillation(self, slowest_hz: float, fastest_hz: float) -> Signal:
        """An oscillation of height 1, whose frequency wanders."""
        rng = self._rng
        wander = np.cumsum(rng.normal(0, rng.uniform(0, 0.15), _SAMPLES))
        phase = 2 * np.pi * rng.uniform(slowest_hz, fastest_hz) * _TIME_S + wander
        return (0.45 * np.sin(phase) + rng.uniform(0, 0.15) * np.sin(2 * phase)).astype(np.float32)

    def _burst(self, shortest_s: float, longest_s: float) -> Signal:
        """An envelope that is 1 for a while and 0 elsewhere, with short ramps."""
        length_s = self._rng.uniform(shortest_s, longest_s)
        inside_s = length_s / 2 - np.abs(_TIME_S - self._rng.uniform(1, STRIP_S - 1))
        return np.clip(inside_s * 10, 0, 1)


def _replayed(signal: Signal, start_s: float, speed: float) -> Signal:
    first = int(start_s * ANALYSIS_FS)
    part = signal[:, first : first + int(_SAMPLES * speed) + 2]
    positions, known = np.arange(_SAMPLES) * speed, np.arange(part.shape[1])
    return np.array([np.interp(positions, known, lead) for lead in part], np.float32)


def _upper_swing(signal: Signal) -> Signal:
    """What `usual_swing_mv` would find if the strip went on like this; shape (leads, 1)."""
    return np.sort(swing_mv(signal), axis=1)[:, 3 * STRIP_S // 4 - 1, None]
