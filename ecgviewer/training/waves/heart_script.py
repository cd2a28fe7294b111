"""Made-up rhythms: when the atria beat, what is conducted, and what the ventricles do alone."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_SHORTEST_RR_S = 0.26


class Shape(IntEnum):
    """Which of the recording's stock of ventricular complexes a beat is drawn from."""

    USUAL = 0
    FIRST_FOCUS = 1
    SECOND_FOCUS = 2
    BLOCKED_BUNDLE = 3
    PACED = 4


class Beat(NamedTuple):
    time_s: float
    symbol: str
    shape: Shape = Shape.USUAL
    #: How much of the complex has this shape. The rest, as in a fusion beat, is the usual one.
    share: float = 1.0


class AtrialBeat(NamedTuple):
    time_s: float
    ectopic: bool = False


class Spell(NamedTuple):
    """Atrial fibrillation, or with the time from one wave to the next, flutter."""

    start_s: float
    stop_s: float
    flutter_cycle_s: float | None = None


class HeartScript:
    """`now` is the time of the atria's last beat; a conducted beat follows it by `pr_s`."""

    #: How much of the sinus P wave is in an ectopic one.
    sinus_in_ectopic = 0.0
    #: Multiplies the height of every complex but the usual one.
    ectopic_size = 1.0

    def __init__(self, rng: np.random.Generator, pr_s: float, af_intervals_s: NDArray) -> None:
        self.rng, self._af_intervals_s = rng, af_intervals_s
        self.beats: list[Beat] = []
        self.p_waves: list[AtrialBeat] = []
        self.spells: list[Spell] = []
        self.spikes_s: list[float] = []
        self.now = 0.0
        cycles_s = (0.33, 0.55) if rng.random() < 0.15 else (0.55, 1.6)
        self._base = float(np.exp(rng.uniform(*np.log(cycles_s))))
        self.pr_s = pr_s * rng.uniform(0.92, 1.1) * min(self._base / 0.7, 1) ** 0.4
        if rng.random() < 0.12 and self._base > 0.65:
            self.pr_s += rng.uniform(0.04, 0.22)
        self._breathing = rng.uniform(0, 0.25) * rng.random() * self._base, rng.uniform(3, 9)
        self._drift, self._wander = 0.0, rng.uniform(0.003, 0.03)
        self._coupling = rng.uniform(0.5, 0.86, 3)

    def write(self, seconds: float) -> None:
        """Fill `seconds` with sinus rhythm and a few arrhythmias, drawn at random."""
        rng, events = self.rng, self._events()
        odds = np.array(list(events.values()))
        chosen = [list(events)[i] for i in rng.choice(len(odds), 2, p=odds / odds.sum())]
        usual_gap = self._usual_gap()
        while self.now < seconds:
            chosen[rng.integers(len(chosen))]()
            self._sinus(rng.geometric(1 / usual_gap))

    def _usual_gap(self) -> float:
        """The mean number of sinus beats between two arrhythmias."""
        return np.exp(self.rng.uniform(0, np.log(14)))

    def _events(self) -> dict[Callable[[], None], float]:
        """Each arrhythmia with its odds."""
        return {
            self._atrial_beats: 2,
            self._blocked_atrial_beats: 1.2,
            self._atrial_tachycardia: 1,
            self._junctional_beats: 1.2,
            self._ventricular_beats: 2.5,
            self._ventricular_run: 1.5,
            self._sinus_pause: 1.6,
            self._second_degree_block: 2.5,
            self._standstill: 1,
            self._complete_block: 1.6,
            self._bundle_branch_block: 0.4,
            self._af: 1,
            self._flutter: 1.5,
            self._pacing: 1.6,
        }

    def _cycle(self) -> float:
        self._drift = 0.95 * self._drift + self._wander * self.rng.standard_normal()
        depth, period = self._breathing
        return self._base * np.exp(self._drift + depth * np.sin(2 * np.pi * self.now / period))

    def _atria(self, interval: float | None = None, *, ectopic: bool = False) -> None:
        self.now += interval or self._cycle()
        self.p_waves.append(AtrialBeat(self.now, ectopic))

    def _beat(
        self, time_s: float, symbol: str = "N", shape: Shape = Shape.USUAL, share: float = 1.0
    ) -> None:
        """Unless the ventricles have not recovered."""
        if time_s - self._last >= _SHORTEST_RR_S:
            self.beats.append(Beat(time_s, symbol, shape, share))

    @property
    def _last(self) -> float:
        return self.beats[-1].time_s if self.beats else self.now - self._base

    def _sinus(self, count: int, shape: Shape = Shape.USUAL) -> None:
        for _ in range(count):
            self._atria()
            self._beat(self.now + self.pr_s, "N", shape)

    def _atria_until(self, time_s: float) -> None:
        while self.now + 0.6 * self._base < time_s:
            self._atria()

    def _repeats(self) -> int:
        return int(self.rng.integers(2, 16)) if self.rng.random() < 0.25 else 1

    def _atrial_beats(self) -> None:
        between, delay = self.rng.choice([1, 1, 2]), self.rng.uniform(-0.03, 0.06)
        for _ in range(self._repeats()):
            self._atria(max(self._cycle() * self._coupling[0], 0.3), ectopic=True)
            aberrant = self.rng.random() < 0.1
            shape = Shape.BLOCKED_BUNDLE if aberrant else Shape.USUAL
            self._beat(self.now + max(self.pr_s + delay, 0.09), "a" if aberrant else "A", shape)
            self.now += self._base * self.rng.uniform(0, 0.25)
            self._sinus(between)

    def _blocked_atrial_beats(self) -> None:
        coupling = min(self.pr_s + self.rng.uniform(0.16, 0.42), 0.7 * self._base)
        for _ in range(self._repeats()):
            self._atria(coupling, ectopic=True)
            self.now += self._base * self.rng.uniform(0, 0.25)
            self._sinus(1)

    def _atrial_tachycardia(self) -> None:
        interval = max(min(self._base * self._coupling[0], self.rng.uniform(0.28, 0.7)), 0.28)
        nodal = self.rng.random() < 0.4  # its P waves are hidden in the complexes
        for _ in range(2 + self.rng.geometric(self.rng.choice([0.3, 0.03]))):
            self._atria(interval * self.rng.normal(1, 0.015), ectopic=True)
            self.p_waves = self.p_waves[: len(self.p_waves) - nodal]
            self._beat(self.now + min(self.pr_s, 0.5 * interval), "A")
        self.now += self._base * self.rng.uniform(0, 0.5)

    def _junctional_beats(self) -> None:
        interval = max(self._base, 0.6) * self.rng.uniform(0.8, 1.6)
        for _ in range(self.rng.geometric(self.rng.choice([0.6, 0.06]))):
            self.now += interval * self.rng.normal(1, 0.015)
            self._beat(self.now + self.pr_s, "j")

    def _focus(self) -> Shape:
        return Shape.FIRST_FOCUS if self.rng.random() < 0.75 else Shape.SECOND_FOCUS

    def _ventricular_beats(self) -> None:
        between, focus = self.rng.choice([1, 1, 2]), self._focus()
        for _ in range(self._repeats()):
            coupling = self._base * self._coupling[focus] * self.rng.normal(1, 0.04)
            self._beat(self._last + max(coupling, 0.32), "V", focus)
            if self.rng.random() < 0.1:
                self._beat(self._last + self.rng.uniform(0.3, 0.55), "V", self._focus())
            self._atria_until(self._last + 0.6 * self._base + 0.45 - self.pr_s)
            self.p_waves = [p for p in self.p_waves if p.time_s <= self._last + 0.45 - self.pr_s]
            self.now = self.p_waves[-1].time_s if self.p_waves else self.now
            self.now = max(self.now, self._last + 0.3 - self._base)
            self._sinus(between)

    def _ventricular_run(self) -> None:
        slow = self.rng.random() < 0.35
        interval = self.rng.uniform(0.6, 1.3) if slow else self.rng.uniform(0.27, 0.6)
        focus = self._focus()
        self._beat(self._last + max(self._base * self._coupling[focus], 0.32), "V", focus)
        for _ in range(1 + self.rng.geometric(self.rng.choice([0.3, 0.05]))):
            self._beat(self._last + interval * self.rng.uniform(0.98, 1.06), "V", focus)
        if self.rng.random() < 0.6:
            self._atria_until(self._last)
        self.now = max(self.now, self._last)

    def _sinus_pause(self) -> None:
        long = self.rng.random() < 0.35
        self.now += self.rng.uniform(1, 14) if long else self._base * self.rng.uniform(0.2, 1.1)
        if self.rng.random() < 0.3:
            self.now += self._base
            self._beat(self.now + self.pr_s, "j")

    def _second_degree_block(self) -> None:
        wenckebach, conducted = self.rng.random() < 0.5, self.rng.choice([1, 1, 2, 3, 4, 6])
        dropped, growth = self.rng.choice([1, 1, 1, 1, 2, 3]), self.rng.uniform(0.05, 0.22)
        for _ in range(self.rng.geometric(self.rng.choice([0.7, 0.08]))):
            for number in range(conducted):
                self._atria()
                self._beat(self.now + self.pr_s + wenckebach * growth * (1 - 0.55**number))
            for _ in range(dropped):
                self._atria()

    def _standstill(self) -> None:
        self._atria_until(self.now + np.exp(self.rng.uniform(np.log(2), np.log(35))))

    def _complete_block(self) -> None:
        interval = max(np.exp(self.rng.uniform(np.log(1.05), np.log(3.1))), 1.25 * self._base)
        symbol, shape = ("j", Shape.USUAL) if self.rng.random() < 0.6 else ("E", self._focus())
        for _ in range(self.rng.integers(5, 40)):
            self._beat(self._last + interval * self.rng.normal(1, 0.01), symbol, shape)
        self._atria_until(self._last + 0.5)

    def _bundle_branch_block(self) -> None:
        self._sinus(3 + self.rng.geometric(0.08), Shape.BLOCKED_BUNDLE)

    def _af(self) -> None:
        start, count = self._last + 0.3, self.rng.integers(10, 100)
        first = self.rng.integers(len(self._af_intervals_s) - count)
        slowed = self.rng.choice([1, 1, 1.3, 2])
        for interval in self._af_intervals_s[first : first + count]:
            if self.rng.random() < 0.03:
                self._beat(self._last + self.rng.uniform(0.38, 0.6), "V", self._focus())
            self._beat(self._last + slowed * interval)
        self._end(Spell(start, self._last + 0.4))

    def _flutter(self) -> None:
        start, cycle = self._last + 0.3, self.rng.uniform(0.175, 0.27)
        ratios = [[2], [2], [4], [3], [2, 4], [2, 2, 3], [3, 4, 5]][self.rng.integers(7)]
        waves = np.cumsum(self.rng.choice(ratios, self.rng.integers(12, 100)))
        delay_s = self.rng.normal(0, 0.002 + 0.015 * (len(ratios) > 1), len(waves))
        for time_s in start + waves * cycle + delay_s:
            self._beat(time_s)
        self._end(Spell(start, self._last + 0.4, cycle))

    def _end(self, spell: Spell) -> None:
        self.spells.append(spell)
        self.now = max(self.now, spell.stop_s)

    def _pacing(self) -> None:
        """Of the ventricles alone, after each P wave, of the atria alone, or of both."""
        rng, mode = self.rng, self.rng.choice(["VVI", "VVI", "VAT", "AAI", "DDD"])
        interval, delay = rng.uniform(0.6, 1.2), rng.uniform(0.15, 0.24)
        lead_s, start, failing = rng.uniform(0.05, 0.11), self._last + 0.3, 0
        fails, paced_s = rng.choice([0, 0.03, 0.2]), max(self._last, self.now)
        for _ in range(rng.integers(6, 70)):
            if mode == "VVI":
                paced_s += interval
            else:
                self._atria(None if mode == "VAT" else interval, ectopic=mode != "VAT")
                paced_s = self.now + delay
            if mode in ("AAI", "DDD"):
                self.spikes_s.append(self.now - 0.06)
            if mode == "AAI":
                self._beat(self.now + self.pr_s)
                continue
            self.spikes_s.append(paced_s - lead_s)
            failing = rng.choice([1, 1, 2, 5, 12]) if rng.random() < fails else max(failing - 1, 0)
            if not failing:
                self._beat(paced_s, "/", Shape.PACED)
        if mode == "VVI" and rng.random() < 0.5:
            self._atria_until(paced_s)
        elif mode == "VVI" and rng.random() < 0.5:
            self.spells.append(Spell(start, paced_s))
        self.now = max(self.now, paced_s)
