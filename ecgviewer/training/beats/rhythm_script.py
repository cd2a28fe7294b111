"""Made-up rhythms: when each beat and each P wave comes, and where it starts in the heart."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS


class Atrial(IntEnum):
    SINUS = 0
    ECTOPIC = 1


class Shape(IntEnum):
    """Which of the recording's stock of ventricular complexes a beat is drawn from."""

    USUAL = 0
    FIRST_FOCUS = 1
    SECOND_FOCUS = 2
    BLOCKED_BUNDLE = 3
    PACED = 4


@dataclass
class RhythmScript:
    """The times, in seconds, of a made-up rhythm's beats and P waves.

    A P wave's time is that of the beat that it would conduct.
    """

    rng: np.random.Generator
    af_intervals_s: NDArray[np.float64]
    #: Without a visible P wave, a junctional beat cannot be told from a sinus one.
    p_visible: bool
    #: Time, symbol, shape, and the share of the complex that has this shape and not the usual.
    beats: list[tuple[float, str, Shape, float]] = field(default_factory=list)
    p_waves: list[tuple[float, Atrial]] = field(default_factory=list)
    #: Start, stop, and whether it is atrial flutter rather than AF.
    atrial_spells: list[tuple[float, float, bool]] = field(default_factory=list)
    now: float = 1.0
    #: Pacing that follows the P waves is told from a bundle branch block only by its spikes.
    needs_spikes: bool = False

    def __post_init__(self) -> None:
        rng = self.rng
        # Exercise is common in a Holter recording and rare in the databases.
        cycles_s = (0.35, 0.55) if rng.random() < 0.15 else (0.55, 1.5)
        self._base = float(np.exp(rng.uniform(*np.log(cycles_s))))
        self._breathing = rng.uniform(0, 0.2) * rng.random() * self._base, rng.uniform(3, 9)
        self._drift, self._wander = 0.0, rng.uniform(0.004, 0.035)
        self._atrial_coupling = rng.uniform(0.5, 0.86)
        self._ventricular_coupling = rng.uniform(0.48, 0.9, 3)

    def write(self, seconds: float) -> None:
        """Fill `seconds` with sinus rhythm and a few arrhythmias, drawn at random."""
        rng = self.rng
        events: dict[Callable[[], None], float] = {
            self._atrial_beats: 3,
            self._atrial_tachycardia: 1.5,
            self._junctional_beats: 2.5 * self.p_visible,
            self._ventricular_beats: 4,
            self._ventricular_run: 2.2,
            self._fusion_beat: 2,
            self._pause: 1.5,
            self._heart_block: 0.5,
            self._bundle_branch_block: 0.8 * self.p_visible,
            self._af: 1.5,
            self._flutter: 0.4,
        }
        odds = np.array(list(events.values()))
        chosen = [list(events)[i] for i in rng.choice(len(odds), 3, p=odds / odds.sum())]
        usual_gap = np.exp(rng.uniform(np.log(2), np.log(30)))
        while self.now < seconds:
            self._sinus_beats(rng.geometric(1 / usual_gap))
            chosen[rng.integers(len(chosen))]()

    def write_paced(self, seconds: float) -> None:
        """Fill `seconds` with a ventricular pacemaker's beats, and some of the heart's own."""
        rng = self.rng
        self.needs_spikes = rng.random() < 0.25
        # Whole samples, since beats are placed on the nearest and a pacemaker never wavers.
        escape = round(rng.uniform(0.7, 1.1) * ANALYSIS_FS) / ANALYSIS_FS
        usual_run, own_run = np.exp(rng.uniform(1, 5)), rng.choice([1, 2, 15])
        own_p_wave = Atrial.SINUS if rng.random() < 0.5 else None
        while self.now < seconds:
            start = self.now
            for _ in range(rng.geometric(1 / usual_run)):
                if self.needs_spikes:
                    self._beat(self._cycle(), "/", Atrial.SINUS, Shape.PACED)
                else:
                    self._beat(escape, "/", shape=Shape.PACED)
            if own_p_wave is not None and not self.needs_spikes:
                self.p_waves += [(at, own_p_wave) for at in np.arange(start, self.now, self._base)]
            if rng.random() < 0.35:
                self._beat(escape * rng.uniform(0.5, 0.8), "V", shape=self._focus())
                continue
            if rng.random() < 0.5:
                self._beat(escape, "f", own_p_wave, Shape.PACED, rng.uniform(0.35, 0.7))
            for _ in range(rng.geometric(1 / own_run)):
                ratio = rng.uniform(0.6, 0.97) if own_p_wave is None else rng.uniform(0.92, 0.97)
                self._beat(escape * ratio, "N", own_p_wave)
        if own_p_wave is None and not self.needs_spikes:
            self.atrial_spells.append((0, self.now, False))
        self.p_waves.append((self.now, Atrial.SINUS))

    def _cycle(self) -> float:
        self._drift = 0.95 * self._drift + self._wander * self.rng.standard_normal()
        depth, period = self._breathing
        return self._base * np.exp(self._drift + depth * np.sin(2 * np.pi * self.now / period))

    def _beat(
        self,
        interval: float,
        symbol: str,
        p_wave: Atrial | None = None,
        shape: Shape = Shape.USUAL,
        share: float = 1.0,
    ) -> None:
        self.now += max(interval, 0.27)
        self.beats.append((self.now, symbol, shape, share))
        if p_wave is not None:
            self.p_waves.append((self.now, p_wave))

    def _sinus_beats(self, count: int, shape: Shape = Shape.USUAL) -> None:
        for _ in range(count):
            self._beat(self._cycle(), "N", Atrial.SINUS, shape)

    def _repeats(self) -> tuple[int, int]:
        """How often an ectopic beat comes again, and the sinus beats between, as in bigeminy."""
        repeated = self.rng.random() < 0.2
        return (int(self.rng.integers(2, 40)) if repeated else 1), int(self.rng.choice([0, 0, 1]))

    def _atrial_beats(self) -> None:
        repeats, between = self._repeats()
        for _ in range(repeats):
            for _ in range(self.rng.geometric(0.85)):
                coupling = self._atrial_coupling * self.rng.normal(1, 0.04)
                self._beat(min(self._cycle() * coupling, 1.1), "A", Atrial.ECTOPIC)
            self._beat(self._cycle() * self.rng.uniform(1, 1.25), "N", Atrial.SINUS)
            self._sinus_beats(between)

    def _atrial_tachycardia(self) -> None:
        interval = min(self._base * self._atrial_coupling, self.rng.uniform(0.33, 0.8))
        for _ in range(2 + self.rng.geometric(self.rng.choice([0.3, 0.04]))):
            self._beat(interval * self.rng.normal(1, 0.025), "A", Atrial.ECTOPIC)
        self._beat(self._cycle() * self.rng.uniform(1, 1.5), "N", Atrial.SINUS)

    def _junctional_beats(self) -> None:
        escape = self.rng.random() < 0.75
        ratio = self.rng.uniform(1.1, 1.7) if escape else self.rng.uniform(0.65, 0.9)
        if escape and self.rng.random() < 0.4:
            self._beat(self._cycle() * self._atrial_coupling, "A", Atrial.ECTOPIC)
        interval = self._cycle() * ratio
        for _ in range(self.rng.geometric(self.rng.choice([0.6, 0.6, 0.1]))):
            self._beat(interval * self.rng.normal(1, 0.015), "j" if escape else "J")
            if self.rng.random() < 0.3:  # a sinus P wave that comes too late to conduct
                self.p_waves.append((self.now + self.rng.uniform(0.09, 0.25), Atrial.SINUS))

    def _focus(self) -> Shape:
        return Shape.FIRST_FOCUS if self.rng.random() < 0.75 else Shape.SECOND_FOCUS

    def _ventricular_beats(self) -> None:
        repeats, between = self._repeats()
        focus = self._focus()
        for _ in range(repeats):
            cycle, start = self._cycle(), self.now
            coupling = self._ventricular_coupling[focus] * self.rng.normal(1, 0.04)
            self._beat(cycle * coupling, "V", shape=focus)
            if self.rng.random() < 0.08:
                self._beat(self.rng.uniform(0.33, 0.6), "V", shape=self._focus())
            interpolated = start + cycle - self.now > 0.4 and self.rng.random() < 0.5
            if not interpolated:
                self.p_waves.append((start + cycle, Atrial.SINUS))
            resumes = start + cycle * (1.08 if interpolated else self.rng.uniform(1.85, 2.05))
            self._beat(max(resumes - self.now, 0.42), "N", Atrial.SINUS)
            self._sinus_beats(between)

    def _ventricular_run(self) -> None:
        slow = self.rng.random() < 0.45
        interval = self._base * self.rng.uniform(0.7, 1.5) if slow else self.rng.uniform(0.3, 0.65)
        escape = interval > max(self._base, 1)
        focus = self._focus()
        for _ in range(1 + self.rng.geometric(self.rng.choice([0.3, 0.1, 0.03]))):
            self._beat(interval * self.rng.normal(1, 0.03), "E" if escape else "V", shape=focus)
        self._beat(self._cycle() * self.rng.uniform(1, 1.5), "N", Atrial.SINUS)

    def _fusion_beat(self) -> None:
        cycle, early = self._cycle(), self.rng.uniform(0, 0.06)
        self.p_waves.append((self.now + cycle, Atrial.SINUS))
        self._beat(cycle - early, "F", shape=Shape.FIRST_FOCUS, share=self.rng.uniform(0.3, 0.6))
        self._beat(cycle + early, "N", Atrial.SINUS)
        if self.rng.random() < 0.5:
            self._sinus_beats(int(self.rng.integers(4)))
            self._ventricular_beats()

    def _pause(self) -> None:
        if self.rng.random() < 0.3:  # an atrial beat that is not conducted
            self.p_waves.append((self.now + self.rng.uniform(0.4, 0.55), Atrial.ECTOPIC))
        long = self.rng.random() < 0.2
        length = self.rng.uniform(2, 14) if long else self._cycle() * self.rng.uniform(1.15, 2)
        self._beat(length, "N", Atrial.SINUS)

    def _heart_block(self) -> None:
        complete = self.rng.random() < 0.3
        for _ in range(1 if complete else self.rng.geometric(0.12)):
            for _ in range(self.rng.integers(2, 14) if complete else 1):
                self.now += self._cycle()
                self.p_waves.append((self.now, Atrial.SINUS))
            self._sinus_beats(1)

    def _bundle_branch_block(self) -> None:
        self._sinus_beats(3 + self.rng.geometric(0.04), Shape.BLOCKED_BUNDLE)

    def _af(self) -> None:
        start, count = self.now, self.rng.integers(40, 380)
        first = self.rng.integers(len(self.af_intervals_s) - count)
        ventricular_share = self.rng.choice([0, 0.03, 0.15])
        for interval in self.af_intervals_s[first : first + count]:
            if self.rng.random() < ventricular_share:
                self._beat(self.rng.uniform(0.38, 0.6), "V", shape=self._focus())
                interval *= 1.2
            self._beat(interval, "N")
        self.atrial_spells.append((start, self.now, False))

    def _flutter(self) -> None:
        start, wave = self.now, self.rng.uniform(0.19, 0.25)
        conduction = self.rng.choice([2, 3, 4], self.rng.integers(30, 200), p=[0.4, 0.2, 0.4])
        for waves in conduction:
            self._beat(waves * wave * self.rng.normal(1, 0.03), "N")
        self.atrial_spells.append((start, self.now, True))
