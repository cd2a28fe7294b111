"""Premature atrial beats, atrial rhythms, fibrillation and flutter."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.training.rhythm_labels import either
from ecgviewer.training.synthesis.script import Pacemaker, Script, Shape, Spell
from ecgviewer.training.synthesis.ventricular_events import salvo


def _focus(heart: Script) -> Pacemaker:
    return Pacemaker.FIRST_FOCUS if heart.chance(0.75) else Pacemaker.SECOND_FOCUS


def _repeats(heart: Script) -> int:
    return heart.count(2 * heart.base_s, 2, 5) if heart.chance(0.3) else 1


def atrial_beats(heart: Script) -> None:
    """Singles and couplets, also as bigeminy or trigeminy."""
    rng, between = heart.rng, int(heart.one_of(1, 1, 2, 3))
    delay_s, reset, aberrancy = (
        rng.uniform(-0.03, 0.06),
        rng.uniform(0, 0.35),
        heart.one_of(0, 0, 0, 0.4),
    )
    for _ in range(_repeats(heart)):
        for _ in range(1 + heart.chance(0.12)):
            coupling_s = heart.cycle() * heart.coupling[0] * rng.normal(1, 0.05)
            heart.atria(max(coupling_s, 0.3), _focus(heart))
            time_s = heart.now + max(heart.pr_s + delay_s, 0.09)
            if heart.chance(aberrancy):
                heart.beat(time_s, "a", Shape.BLOCKED_BUNDLE, rng.uniform(0.3, 1))
            else:
                heart.beat(time_s, "A")
        heart.now += heart.base_s * reset * rng.uniform(0.6, 1.2)
        heart.sinus(between)


def blocked_atrial_beats(heart: Script) -> None:
    coupling_s = min(heart.pr_s + heart.rng.uniform(0.16, 0.42), 0.68 * heart.base_s)
    between, reset = int(heart.one_of(1, 1, 2, 3)), heart.rng.uniform(0, 0.45)
    for _ in range(_repeats(heart)):
        heart.atria(coupling_s, Pacemaker.FIRST_FOCUS)
        heart.now += heart.base_s * reset * heart.rng.uniform(0.6, 1.2)
        heart.sinus(between)


def _atrial_run(heart: Script, intervals_s: Iterable[float], pr_s: float) -> None:
    origin = _focus(heart)
    for interval_s in intervals_s:
        heart.atria(interval_s, origin)
        heart.beat(heart.now + min(pr_s, 0.5 * interval_s), "A")


def tachycardia(heart: Script) -> None:
    """Atrial, with P waves of its own; or by re-entry, with hidden or retrograde ones."""
    rng = heart.rng
    mean_s = max(min(heart.base_s * rng.uniform(0.5, 0.78), heart.between(0.26, 0.62)), 0.26)
    count, first = heart.count(mean_s, 3, heart.one_of(2, 6, 20)), len(heart.beats)
    if heart.chance(0.55 if count < 30 else 0.3):
        unevenness = heart.between(0.01, 0.08 if count < 15 else 0.025)
        pr_s = heart.pr_s + rng.uniform(-0.03, 0.05)
        _atrial_run(heart, heart.intervals(mean_s, count, unevenness), pr_s)
    else:
        mean_s, delay_s = min(mean_s, 0.48), heart.one_of(0, rng.uniform(0.03, 0.16))
        heart.atria(mean_s, Pacemaker.FIRST_FOCUS)
        heart.beat(heart.now + heart.pr_s + rng.uniform(0, 0.15), "A")
        for interval_s in heart.intervals(mean_s, count, heart.between(0.004, 0.02)):
            heart.beat(heart.last + interval_s, "A")
            if delay_s:
                heart.retrograde(delay_s)
    aberrant = int(heart.one_of(0, 0, 0, 0, 0, 0, 1, 2, 5))
    for row in range(first, min(first + aberrant, len(heart.beats) - 2)):
        heart.beats[row] = heart.beats[row]._replace(symbol="a", shape=Shape.BLOCKED_BUNDLE)
    heart.resume(rng.uniform(0, 0.6))


def atrial_rhythm(heart: Script) -> None:
    """A focus that takes over at once, or stands in when the sinus node slows."""
    rng, standing_in = heart.rng, heart.chance(0.5)
    if standing_in:  # its P wave is all that tells it
        heart.sinus_in_ectopic = 0
    mean_s = max(
        heart.base_s * (rng.uniform(0.9, 1.3) if standing_in else rng.uniform(0.55, 0.88)), 0.4
    )
    count = min(heart.count(mean_s, 3, 5, lasting=0.25), 40)
    heart.sinus(int(max(2 - heart.now, 0) / heart.base_s) * (count > 12))
    intervals_s = heart.intervals(mean_s, count, heart.between(0.01, 0.05))
    _atrial_run(heart, intervals_s, min(heart.pr_s, 0.22) * rng.uniform(0.7, 1.1))
    heart.resume(rng.uniform(0, 0.1 if standing_in else 0.5))


def sick_sinus(heart: Script) -> None:
    """A slow sinus node gets in a beat only after each burst of an atrial focus has ended."""
    rng, usual = heart.rng, heart.between(1, 5)
    heart.base_s, mean_s = rng.uniform(1.3, 2.1), rng.uniform(0.5, 0.9)
    # The focus may lie beside the sinus node, and then only the timing tells it.
    heart.sinus_in_ectopic = heart.one_of(0, 0.6, 0.9, 1)
    for _ in range(heart.count(2 + usual * mean_s, 2, 4, lasting=0.7)):
        _atrial_run(heart, heart.intervals(mean_s, rng.geometric(1 / usual), 0.03), heart.pr_s)
        heart.resume(rng.exponential(0.15))
        heart.sinus(int(heart.one_of(1, 1, 1, 2, 3)))
    heart.base_s = heart.rest_s


def _conducted(heart: Script, intervals_s: Iterable[float]) -> None:
    """The beats of AF or flutter, among which ventricular beats and runs may come."""
    ectopy, aberrancy = heart.one_of(0, 0, 0.02, 0.1), heart.one_of(0, 0, 0, 0.5)
    before_s = 0.0
    for interval_s in intervals_s:
        if heart.done:
            return
        if heart.chance(ectopy):
            salvo(heart, int(heart.one_of(1, 1, 1, 1, 2, 3, 5, 12)))
            interval_s = max(interval_s, 0.6) * heart.rng.uniform(1, 1.4)
        ashman = interval_s < min(0.42, 0.6 * before_s) and heart.chance(aberrancy)
        heart.beat(heart.last + interval_s, "N", Shape.BLOCKED_BUNDLE if ashman else Shape.USUAL)
        before_s = interval_s


def end_spell(heart: Script, start_s: float, flutter_cycle_s: float | None = None) -> None:
    heart.spells.append(Spell(start_s, heart.last + 0.4, flutter_cycle_s))
    heart.resume(0.2 + heart.rng.exponential(0.3) * heart.one_of(1, 1, 4))


def af(heart: Script, recorded_s: NDArray[np.float64]) -> None:
    """`recorded_s` are a patient's intervals in AF."""
    count = min(heart.count(0.6, 8, 20, lasting=0.5), len(recorded_s) - 1)
    first, start_s = heart.rng.integers(len(recorded_s) - count), heart.last + 0.3
    intervals_s = recorded_s[first : first + count] * heart.one_of(0.75, 0.9, 1, 1, 1.3, 1.8)
    if count < 30:  # a spell that ends by itself is faster than the rhythm around it
        intervals_s *= min(0.8 * heart.base_s / intervals_s.mean(), 1)
    elif heart.chance(0.2):  # a pause, through which the atria go on fibrillating
        intervals_s[heart.rng.integers(min(count, 50))] += heart.between(1.5, 10)
    _conducted(heart, intervals_s.clip(0.26))
    heart.name(start_s, either(Rhythm.AF))
    end_spell(heart, start_s)


def flutter(heart: Script) -> None:
    rng, start_s, cycle_s = heart.rng, heart.last + 0.3, heart.rng.uniform(0.175, 0.3)
    patterns = [[2], [2], [4], [3], [2, 4], [2, 2, 3], [2, 2, 2, 2, 2, 2, 3], [3, 4, 5], [2, 3, 4]]
    ratios = patterns[rng.integers(len(patterns))]
    count = heart.count(cycle_s * float(np.mean(ratios)), 12, 20, lasting=0.6)
    delay_s = rng.normal(0, 0.002 + 0.02 * (len(ratios) > 1), count + 1)
    _conducted(heart, rng.choice(ratios, count) * cycle_s + np.diff(delay_s))
    heart.name(start_s, either(Rhythm.ATRIAL_FLUTTER))
    end_spell(heart, start_s, cycle_s)
