"""Made-up rhythms for the beat classifier: more ectopy, and rates that climb and fall."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgviewer.training.waves.heart_script import HeartScript, Shape, Spell

_PACED_SHARE = 0.12
#: The sinus node's limits.
_CYCLES_S = (0.31, 1.9)
_FAST_CYCLE_S = 0.52


class EctopyScript(HeartScript):
    def __init__(self, rng: np.random.Generator, pr_s: float, af_intervals_s: NDArray) -> None:
        super().__init__(rng, pr_s, af_intervals_s)
        self.sinus_in_ectopic = rng.choice([0, 0.3, 0.6, 0.85])
        self.ectopic_size = rng.choice([1, 1, 2])
        self._rest = self._base

    def write(self, seconds: float) -> None:
        if self.rng.random() < _PACED_SHARE:
            self._write_paced(seconds)
        else:
            super().write(seconds)

    def _usual_gap(self) -> float:
        return np.exp(self.rng.uniform(np.log(2), np.log(30)))

    def _events(self) -> dict[Callable[[], None], float]:
        # A fast sinus rhythm hides its P waves in the T waves, and leaves other foci no room.
        slow = self._base > _FAST_CYCLE_S
        return {
            self._atrial_beats: 2.5,
            self._blocked_atrial_beats: 0.5,
            self._atrial_tachycardia: 1.5 * slow,
            self._atrial_rhythm: slow,
            self._junctional_beats: 0.8 * slow,
            self._escapes: 1.7 * slow,
            self._ventricular_beats: 2.5,
            self._interpolated_beat: 1,
            self._ventricular_run: 2.2,
            self._fast_run: 1,
            self._multiform_run: 1,
            self._fusion_beat: 2,
            self._sinus_pause: 0.8,
            self._second_degree_block: 0.5,
            self._complete_block: 0.3,
            self._bundle_branch_block: 0.8,
            self._change_of_rate: 2,
            self._sinus_arrhythmia: 1.6,
            self._flutter: 0.4,
        }

    def _change_of_rate(self) -> None:
        """As when a person gets up or lies down: over several beats, with the same P wave."""
        count = int(np.exp(self.rng.uniform(np.log(4), np.log(40))))
        wanted = np.clip(self._rest * self.rng.uniform(0.55, 1.15), *_CYCLES_S)
        for cycle in np.geomspace(self._base, wanted, count):
            self._base = cycle
            self._sinus(1)

    def _sinus_arrhythmia(self) -> None:
        """A young heart speeds up over a few beats of each breath, and then slows at once."""
        rng, rest = self.rng, max(self._rest, 0.6)
        depth, usual_beats = rng.uniform(1.15, 1.7), rng.integers(3, 9)
        for _ in range(rng.geometric(0.15)):
            slowest = min(rest * depth ** rng.uniform(0.4, 1), _CYCLES_S[1])
            left = np.linspace(1, 0, max(int(usual_beats + rng.integers(-1, 3)), 3)) ** rng.uniform(
                1, 3
            )
            for cycle in 0.9 * rest + (slowest - 0.9 * rest) * left:
                self._base = cycle
                self._sinus(1)

    def _atrial_rhythm(self) -> None:
        """An atrial focus that takes over at once, often at a rate that is hardly fast."""
        interval = max(self._base * self.rng.uniform(0.5, 0.8), 0.3)
        unevenness = self.rng.choice([0.015, 0.04, 0.08])
        for _ in range(2 + self.rng.geometric(self.rng.choice([0.3, 0.1, 0.03]))):
            self._atria(interval * np.exp(self.rng.normal(0, unevenness)), ectopic=True)
            self._beat(self.now + min(self.pr_s, 0.5 * interval), "A")
        self.now += self._base * self.rng.uniform(0, 0.5)

    def _escapes(self) -> None:
        rng = self.rng
        if rng.random() < 0.4:
            self._atria(max(self._cycle() * self._coupling[0], 0.3), ectopic=True)
            self._beat(self.now + self.pr_s, "A")
        interval = self._cycle() * rng.uniform(1.1, 1.7)
        for _ in range(rng.geometric(rng.choice([0.6, 0.6, 0.1]))):
            self._beat(self._last + interval * rng.normal(1, 0.015), "j")
            if rng.random() < 0.3:  # a sinus P wave that comes too late to conduct
                self._atria(self._last - self.now + rng.uniform(-0.04, 0.12))
            self.now = self._last - self.pr_s

    def _interpolated_beat(self) -> None:
        if self._base > 0.8:
            self._beat(self._last + self._base * self.rng.uniform(0.45, 0.56), "V", self._focus())
            self._atria()
            self._beat(self.now + self.pr_s + self.rng.uniform(0, 0.1))
        else:
            self._ventricular_beats()

    def _fast_run(self) -> None:
        interval, focus = self.rng.uniform(0.26, 0.36), self._focus()
        self._beat(self._last + max(self._base * self._coupling[focus], 0.32), "V", focus)
        for _ in range(2 + self.rng.geometric(0.12)):
            self._beat(self._last + interval * self.rng.uniform(1.01, 1.08), "V", focus)
        self.now = max(self.now, self._last - self.rng.uniform(0, 0.4) * self._base)

    def _multiform_run(self) -> None:
        """From two foci, in turn or at random."""
        rng, in_turn = self.rng, self.rng.random() < 0.5
        interval = min(self._base * rng.uniform(0.6, 0.95), 0.8)
        for number in range(2 + rng.geometric(rng.choice([0.3, 0.04]))):
            first = number % 2 if in_turn else rng.random() < 0.5
            focus = Shape.FIRST_FOCUS if first else Shape.SECOND_FOCUS
            self._beat(self._last + max(interval * rng.normal(1, 0.05), 0.3), "V", focus)
        self.now = self._last

    def _fusion_beat(self) -> None:
        self._atria()
        time_s = self.now + self.pr_s - self.rng.uniform(0, 0.06)
        self._beat(time_s, "F", Shape.FIRST_FOCUS, self.rng.uniform(0.3, 0.6))
        if self.rng.random() < 0.5:
            self._sinus(int(self.rng.integers(1, 5)))
            self._ventricular_beats()

    def _write_paced(self, seconds: float) -> None:
        """A ventricular pacemaker's beats, and some of the heart's own."""
        rng = self.rng
        follows_atria = rng.random() < 0.25
        escape, lead_s = rng.uniform(0.7, 1.1), rng.uniform(0.05, 0.1)
        usual_run, own_run = np.exp(rng.uniform(1, 5)), rng.choice([1, 2, 15])
        in_sinus = follows_atria or rng.random() < 0.5

        def beat(interval: float, symbol: str, shape: Shape, share: float = 1.0) -> None:
            self._beat(self._last + interval, symbol, shape, share)
            if shape == Shape.PACED:
                self.spikes_s.append(self._last - lead_s)
            if in_sinus and symbol != "V" and (symbol != "/" or follows_atria):
                self._atria(self._last - self.pr_s - self.now)

        while self._last < seconds:
            for _ in range(rng.geometric(1 / usual_run)):
                beat(self._cycle() if follows_atria else escape, "/", Shape.PACED)
            if in_sinus:
                self._atria_until(self._last)
            if rng.random() < 0.35:
                beat(escape * rng.uniform(0.5, 0.8), "V", self._focus())
                continue
            if rng.random() < 0.5:
                beat(escape, "f", Shape.PACED, rng.uniform(0.35, 0.7))
            for _ in range(rng.geometric(1 / own_run)):
                beat(escape * rng.uniform(0.92 if in_sinus else 0.6, 0.97), "N", Shape.USUAL)
        if not in_sinus:
            self.spells.append(Spell(0, self._last))
