"""A heart's timing: when the atria beat, what is conducted, and what the ventricles do alone.

The numbers in the scripts are the ranges from which a patient is drawn. Times are in seconds.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SHORTEST_RR_S = 0.2


class Shape(IntEnum):
    """Which of the recording's stock of ventricular complexes a beat is drawn from."""

    USUAL = 0
    FIRST_FOCUS = 1
    SECOND_FOCUS = 2
    BLOCKED_BUNDLE = 3
    PACED = 4


class Pacemaker(IntEnum):
    """Where a P wave comes from."""

    SINUS = 0
    FIRST_FOCUS = 1
    SECOND_FOCUS = 2
    RETROGRADE = 3


class Beat(NamedTuple):
    time_s: float
    symbol: str
    shape: Shape = Shape.USUAL
    #: How much of the complex has this shape. The rest, as in a fusion beat, is the usual one.
    share: float = 1.0


class AtrialBeat(NamedTuple):
    time_s: float
    origin: Pacemaker = Pacemaker.SINUS


class Spell(NamedTuple):
    """Atrial fibrillation, or with the time from one wave to the next, flutter."""

    start_s: float
    stop_s: float
    flutter_cycle_s: float | None = None


class Stretch(NamedTuple):
    """From the beat at `start_s` until that at `stop_s`, with a label of `rhythm_labels`."""

    start_s: float
    stop_s: float
    label: int


class Script:
    """`now` is the time of the atria's last beat; a conducted beat follows it by `pr_s`.

    The rhythm is sinus but for the `stretches`, of which later ones win, and for runs of beats.
    """

    def __init__(self, rng: np.random.Generator, pr_s: float, seconds: float) -> None:
        self.rng, self.seconds = rng, seconds
        self.beats: list[Beat] = []
        self.p_waves: list[AtrialBeat] = []
        self.spells: list[Spell] = []
        self.stretches: list[Stretch] = []
        self.spikes_s: list[float] = []
        self.now = -rng.uniform(1, 14)
        cycles_s = (0.33, 0.6) if rng.random() < 0.17 else (0.58, 1.55)
        #: The sinus cycle at rest, and as it is now.
        self.rest_s = self.base_s = self.between(*cycles_s)
        self._resting_pr_s = pr_s * rng.uniform(0.9, 1.15)
        if rng.random() < 0.13 and self.base_s > 0.62:
            self.prolong_pr(rng.uniform(0.04, 0.26))
        self._breathing = rng.uniform(0, 0.2) * rng.random() * self.base_s, rng.uniform(3, 9)
        self._drift, self._wander = 0.0, self.between(0.003, 0.03)
        #: Of each `Shape` up to the second focus; the first is that of atrial beats.
        self.coupling = rng.uniform(0.48, 0.86, 3)
        #: How much of the sinus P wave is in an ectopic one.
        self.sinus_in_ectopic = self.one_of(0, 0, 0, 0.3, 0.6, 0.8)
        #: The height of the first focus's beats over that of the usual ones, if an event needs one.
        self.focus_height: float | None = None

    def between(self, low: float, high: float) -> float:
        """A number whose logarithm is spread evenly."""
        return float(low * (high / low) ** self.rng.random())

    def one_of(self, *choices: float) -> float:
        return choices[int(self.rng.integers(len(choices)))]

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def count(self, interval_s: float, fewest: int, usual: float, lasting: float = 0.3) -> int:
        """How many cycles a rhythm lasts: `usual` more than `fewest`, or much of the recording."""
        if self.chance(lasting):
            return fewest + int(self.rng.uniform(0.2, 1.3) * (self.seconds + 10) / interval_s)
        return fewest - 1 + int(self.rng.geometric(1 / (1 + usual)))

    def prolong_pr(self, seconds: float) -> None:
        self._resting_pr_s = min(self._resting_pr_s + seconds, 0.46)

    @property
    def pr_s(self) -> float:
        return self._resting_pr_s * min(self.base_s / 0.7, 1) ** 0.4

    @property
    def last(self) -> float:
        """The time of the last beat."""
        return self.beats[-1].time_s if self.beats else self.now - self.base_s

    @property
    def done(self) -> bool:
        return max(self.now, self.last) > self.seconds + 1

    def cycle(self) -> float:
        """The next interval of the sinus node."""
        self._drift = 0.95 * self._drift + self._wander * self.rng.standard_normal()
        depth, period = self._breathing
        return self.base_s * np.exp(self._drift + depth * np.sin(2 * np.pi * self.now / period))

    def focus(self) -> Shape:
        return Shape.FIRST_FOCUS if self.chance(0.8) else Shape.SECOND_FOCUS

    def atria(self, interval_s: float | None = None, origin: Pacemaker = Pacemaker.SINUS) -> None:
        self.now += interval_s or self.cycle()
        self.p_waves.append(AtrialBeat(self.now, origin))

    def atria_until(self, time_s: float) -> None:
        """Sinus P waves that are not conducted, up to `time_s`."""
        while self.now + (cycle_s := self.cycle()) < time_s:
            self.atria(cycle_s)

    def beat(
        self, time_s: float, symbol: str = "N", shape: Shape = Shape.USUAL, share: float = 1.0
    ) -> None:
        """Unless the ventricles have not recovered."""
        if time_s - self.last >= SHORTEST_RR_S + 0.06 * (symbol == "N"):
            self.beats.append(Beat(time_s, symbol, shape, share))

    def sinus(self, count: int, shape: Shape = Shape.USUAL) -> None:
        for _ in range(count):
            if self.done:
                return
            self.atria()
            self.beat(self.now + self.pr_s, "N", shape)

    def resume(self, pause: float = 0.0) -> None:
        """The sinus node starts afresh from the last beat, later by `pause` cycles."""
        self.now = max(self.now, self.last - self.pr_s) + pause * self.base_s

    def retrograde(self, delay_s: float) -> None:
        """A P wave from the last beat."""
        self.p_waves.append(AtrialBeat(self.last + delay_s, Pacemaker.RETROGRADE))

    def name(self, start_s: float, label: int, after_s: float = 0.4) -> None:
        """Give a label to the beats from `start_s` to the last one."""
        self.stretches.append(Stretch(start_s, self.last + after_s, label))

    def intervals(self, mean_s: float, count: int, unevenness: float) -> NDArray[np.float64]:
        """Those of an ectopic focus, which warms up or cools down, and drifts."""
        rng, steps = self.rng, np.arange(min(count, int((self.seconds + 16) / mean_s) + 1))
        settling = rng.normal(0, 0.1) * np.exp(-steps / rng.uniform(1, 5))
        drift = rng.normal(0, 0.04) * np.sin(steps / rng.uniform(4, 30) + rng.uniform(0, 7))
        return mean_s * np.exp(settling + drift + rng.normal(0, unevenness, len(steps)))
