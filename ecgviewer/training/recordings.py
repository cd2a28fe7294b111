"""An endless supply of marked recordings, real and made up, as other recorders would give them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.training.material import Material
from ecgviewer.training.noise import Noise
from ecgviewer.training.rhythm_labels import (
    LABEL_STEP,
    NOT_VENTRICULAR,
    SINUS,
    UNKNOWN,
    either,
)
from ecgviewer.training.sampling import pick
from ecgviewer.training.synthesis import artefacts
from ecgviewer.training.synthesis.events import write_events
from ecgviewer.training.synthesis.recorded import write_timing
from ecgviewer.training.synthesis.rendering import lead_mixture, synthetic
from ecgviewer.training.synthesis.surgery import ending_in, operated
from ecgviewer.training.waves.marked import DOUBTFUL, Marked

#: The loudest noise that is added, in heights of the beats, and the odds of each in made-up and
#: in real signal.
_LOUDNESS = (0, 0.03, 0.12, 0.45)
_MADE_UP_ODDS = (0.03, 0.45, 0.37, 0.15)
_REAL_ODDS = (0.45, 0.22, 0.18, 0.15)
#: The share in which steady noise hides the P waves of every lead instead, and its loudness.
_STEADY_SHARE = 0.14
_STEADY_LOUDNESS = (0.03, 0.14)
_ARTEFACT_SHARE = 0.2
_STIMULATOR_SHARE = 0.015
_OPERATED_SHARE = 0.3
#: The share of the arrests that are VT, and the cycles at which it is played, in seconds.
_VT_SHARE = 0.45
_VT_CYCLES_S = (0.238, 0.4)
#: No atria fibrillate or flutter so much faster, and no pacemaker has such spikes.
_INFANT_SPEED = 1.4
#: So much faster, the complexes are narrower than any in an adult's SVT, and rate says nothing.
_NEWBORN_SPEED = 2.6


@dataclass(frozen=True)
class Odds:
    """Of each source."""

    scripted: float
    timed: float
    holter: float
    delineated: float
    short: float
    alarm: float
    dangerous: float
    arrest: float
    beatless: float


class RecordingSource:
    def __init__(self, material: Material, odds: Odds, rng: np.random.Generator) -> None:
        self._material, self._rng, self._noise = material, rng, Noise(material.noise, rng)
        self._sources: list[Callable[[int, int], Marked]] = [
            getattr(self, f"_{name}") for name in vars(odds)
        ]
        self._odds = np.array([*vars(odds).values()]) / sum(vars(odds).values())

    def draw(self, seconds: int, leads: int) -> tuple[Marked, NDArray[np.float32]]:
        """A recording of at most `seconds`, and the `noise_ratio` of each of its seconds."""
        rng = self._rng
        source = self._sources[rng.choice(len(self._odds), p=self._odds)]
        clean = noisy = source(seconds, leads)
        silent = ~clean.signal_mv.any(axis=0)
        odds = _MADE_UP_ODDS if source in (self._scripted, self._timed) else _REAL_ODDS
        if rng.random() < _STEADY_SHARE:
            noisy = self._noise.steadily_noisy(noisy, rng.uniform(*_STEADY_LOUDNESS))
        elif loudest := rng.choice(_LOUDNESS, p=odds):
            noisy = self._noise.noisy(noisy, loudest)
        if rng.random() < _ARTEFACT_SHARE:
            noisy = artefacts.with_artefact(rng, noisy, self._noise)
        ratio = artefacts.noise_ratio(clean, noisy)
        if rng.random() < _STIMULATOR_SHARE:
            noisy = artefacts.with_stimulator(rng, noisy)
        noisy = self._with_leads_off(artefacts.as_recorded(rng, noisy))
        noisy.signal_mv[:, silent] = 0
        return artefacts.with_unreadable(noisy, ratio), ratio

    def _scripted(self, seconds: int, leads: int) -> Marked:
        rng, material = self._rng, self._material
        write = partial(write_events, af_intervals_s=pick(rng, material.af_intervals_s))
        if rng.random() > 0.02:
            return synthetic(rng, material.stock, write, seconds, leads)
        speed, seconds = rng.uniform(_INFANT_SPEED, 2.2), min(seconds, 40)
        made = synthetic(rng, material.stock, write, int(seconds * speed) + 1, leads)
        return _played(made, 0, seconds, speed)

    def _timed(self, seconds: int, leads: int) -> Marked:
        write = partial(write_timing, timing=self._material.timing(self._rng))
        return synthetic(self._rng, self._material.stock, write, seconds, leads)

    def _holter(self, seconds: int, leads: int) -> Marked:
        rng, record = self._rng, pick(self._rng, self._material.holters)
        speed = 1.3 ** rng.uniform(-1, 1)
        if rng.random() < 0.05:  # an infant, or a tachycardia at up to 320 bpm
            speed = np.median(np.diff(record.position)) / ANALYSIS_FS / rng.uniform(0.185, 0.36)
            seconds = min(seconds, 40)
        return self._perhaps_operated(self._part_of(record, seconds, leads, speed))

    def _delineated(self, seconds: int, leads: int) -> Marked:
        rng, material = self._rng, self._material
        single = leads == 1 and rng.random() < 0.5
        record = pick(rng, material.single_leads if single else material.delineated)
        return self._part_of(record, min(seconds, 20), leads, 1.15 ** rng.uniform(-1, 1))

    def _short(self, seconds: int, leads: int) -> Marked:
        rng, material = self._rng, self._material
        kinds = (
            material.without_ectopy,
            material.others,
            material.in_af,
            material.in_flutter,
            material.noisy,
        )
        kind = kinds[rng.choice(len(kinds), p=[0.58, 0.14, 0.19, 0.04, 0.05])] or kinds[0]
        record = pick(rng, kind)
        for _ in range(6):
            record = pick(rng, kind) if len(record.signal_mv) < leads else record
        speed = rng.uniform(0.68, 0.9) if rng.random() < 0.15 else 1.15 ** rng.uniform(-1, 1)
        return self._perhaps_operated(self._part_of(record, seconds, leads, speed))

    def _alarm(self, seconds: int, leads: int) -> Marked:
        record, speed = pick(self._rng, self._material.alarms), 1.12 ** self._rng.uniform(-1, 1)
        seconds = min(seconds, int(record.length / ANALYSIS_FS / speed))
        excerpt = _played(record, record.length - seconds * ANALYSIS_FS * speed, seconds, speed)
        return self._in_other_leads(excerpt, leads)

    def _dangerous(self, seconds: int, leads: int) -> Marked:
        record = pick(self._rng, self._material.dangerous)
        # Slowed, a VT is still one, but VF would be too.
        slowest = 1 if (record.rhythm == either(Rhythm.VF)).any() else 0.6
        return self._part_of(record, seconds, leads, self._rng.uniform(slowest, 1.2))

    def _arrest(self, seconds: int, leads: int) -> Marked:
        """One patient's VT or VF after another's beats, since few have been recorded in both."""
        rng, material = self._rng, self._material
        if material.vt_spells and rng.random() < _VT_SHARE:
            record, start, stop, cycle_s = pick(rng, pick(rng, material.vt_spells))
            rhythm, speed = Rhythm.VT, np.clip(cycle_s / rng.uniform(*_VT_CYCLES_S), 0.7, 1.8)
        else:
            record, start, stop = pick(rng, material.vf_spells)
            rhythm, speed = Rhythm.VF, rng.uniform(1, 1.6)
        length_s = int(min(rng.uniform(0.3, 1) * seconds, (stop - start) / ANALYSIS_FS / speed))
        first = rng.uniform(start, stop - length_s * ANALYSIS_FS * speed)
        end = self._in_other_leads(record.part(first, max(length_s, 2), speed), leads)
        return ending_in(rng, self._timed(seconds, leads), end, rhythm)

    def _beatless(self, seconds: int, leads: int) -> Marked:
        noise = Marked.of(self._noise.beatless(min(seconds, 40), leads))
        noise.atria_known[:], noise.atria[:], noise.rhythm[:] = True, 0, either(Rhythm.UNREADABLE)
        return noise

    def _part_of(self, record: Marked, seconds: int, leads: int, speed: float) -> Marked:
        """Most lie on an ectopic beat or a rare rhythm, since most patients have few."""
        rng, draw = self._rng, self._rng.random()
        seconds = min(seconds, max(int(record.length / ANALYSIS_FS / speed), 2))
        length, places = seconds * ANALYSIS_FS * speed, record.position
        if len(ectopic := places[groups_of(record.symbol) > Group.N]) and draw < 0.35:
            places = ectopic
        elif draw < 0.6 or not len(places):
            changes = np.flatnonzero(np.diff(record.rhythm, prepend=0))
            labels = np.unique(record.rhythm[changes])
            places = LABEL_STEP * np.flatnonzero(record.rhythm == rng.choice(labels)).astype(float)
        start = rng.choice(places) - length * rng.uniform(0.05, 0.95)
        start = max(min(start, record.length - length), 0)
        return self._in_other_leads(_played(record, start, seconds, speed), leads)

    def _perhaps_operated(self, excerpt: Marked) -> Marked:
        return operated(self._rng, excerpt) if self._rng.random() < _OPERATED_SHARE else excerpt

    def _in_other_leads(self, excerpt: Marked, leads: int) -> Marked:
        mixture = lead_mixture(self._rng, len(excerpt.signal_mv), leads)
        return replace(excerpt, signal_mv=mixture @ excerpt.signal_mv)

    def _with_leads_off(self, excerpt: Marked) -> Marked:
        rng, signal = self._rng, excerpt.signal_mv
        if len(signal) > 1 and rng.random() < 0.03 * len(signal):
            for lead in rng.permutation(len(signal))[: rng.integers(1, len(signal))]:
                level = rng.choice([0, 0.001, 0.01, 0.2])
                signal[lead] = self._noise.recorded(signal.shape[1]) * level
        return excerpt


def _played(record: Marked, start: float, seconds: int, speed: float) -> Marked:
    excerpt = record.part(start, seconds, speed)
    if speed < _INFANT_SPEED:
        return excerpt
    excerpt.atria[:, (excerpt.atria > 0).any(axis=0)] = np.nan
    conducted = (excerpt.rhythm & ~NOT_VENTRICULAR) == 0
    fast = SINUS if speed > _NEWBORN_SPEED else SINUS | either(Rhythm.SVT)
    rhythm = np.where(excerpt.rhythm == SINUS, fast, NOT_VENTRICULAR)
    too_soon = np.diff(excerpt.position, prepend=-1e3) < 0.17 * ANALYSIS_FS
    return replace(
        excerpt,
        symbol=np.where(too_soon, DOUBTFUL, excerpt.symbol),
        rhythm=np.where(conducted, rhythm, UNKNOWN).astype(np.int16),
        spikes_known=excerpt.spikes_known and not len(record.waves.spikes),
    )


def without_unseen_pacing(excerpt: Marked) -> Marked:
    """Made-up pacing whose spikes do not show may be taken for any wide rhythm."""
    if excerpt.spikes_known or not len(excerpt.waves.spikes):
        return excerpt
    paced = excerpt.rhythm & either(Rhythm.PACED) > 0
    symbol = np.where(np.isin(excerpt.symbol, ["/", "f"]), "Q", excerpt.symbol)
    return replace(excerpt, symbol=symbol, rhythm=np.where(paced, UNKNOWN, excerpt.rhythm))
