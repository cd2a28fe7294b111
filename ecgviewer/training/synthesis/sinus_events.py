"""What the sinus node does, and the junctional beats that stand in for it."""

import numpy as np

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.training.rhythm_labels import either
from ecgviewer.training.synthesis.script import AtrialBeat, Script, Shape

#: The sinus node's limits.
_CYCLES_S = (0.31, 1.9)


def steady_sinus(heart: Script) -> None:
    heart.sinus(heart.count(heart.base_s, 3, 15))


def change_of_rate(heart: Script, shape: Shape = Shape.USUAL, wanted_s: float = 0) -> None:
    """As when a person gets up or lies down: over several beats, with the same P wave."""
    wanted_s = np.clip(wanted_s or heart.rest_s * heart.rng.uniform(0.5, 1.2), *_CYCLES_S)
    for cycle_s in np.geomspace(heart.base_s, wanted_s, int(heart.between(5, 40))):
        heart.base_s = cycle_s
        heart.sinus(1, shape)


def sinus_arrhythmia(heart: Script) -> None:
    """A young heart speeds up over a few beats of each breath, and slows again, often at once."""
    rng, rest_s = heart.rng, max(heart.rest_s, 0.6)
    depth, usual_beats, even = rng.uniform(1.15, 1.75), rng.integers(3, 9), heart.chance(0.5)
    for _ in range(heart.count(usual_beats * rest_s, 2, 4, lasting=0.6)):
        slowest_s = min(rest_s * depth ** rng.uniform(0.6, 1), _CYCLES_S[1])
        phase = np.linspace(1, 0, max(int(usual_beats + rng.integers(-1, 2)), 3), endpoint=not even)
        slowness = np.cos(np.pi * phase) ** 2 if even else phase ** rng.uniform(1, 3)
        for cycle_s in 0.85 * rest_s + (slowest_s - 0.85 * rest_s) * slowness:
            heart.base_s = cycle_s
            heart.sinus(1)


def sinus_pause(heart: Script) -> None:
    long = heart.chance(0.35)
    heart.now += heart.between(1, 14) if long else heart.base_s * heart.rng.uniform(0.2, 1.1)
    if heart.chance(0.3):
        heart.now += heart.base_s
        heart.beat(heart.now + heart.pr_s, "j")


def exit_block(heart: Script) -> None:
    """Whole cycles fall out with their P waves, so the gaps are like those of AV block."""
    between = int(heart.one_of(2, 2, 3, 5, 9))
    for _ in range(heart.count((between + 1) * heart.base_s, 1, 1, lasting=0)):
        heart.now += heart.cycle() * heart.one_of(1, 1, 1, 1, 1, 2)
        heart.sinus(between)


def bundle_branch_block(heart: Script) -> None:
    """It comes and goes by itself, or with the rate. Every beat follows its P wave."""
    if heart.chance(0.6):
        change_of_rate(heart, wanted_s=min(heart.base_s, heart.rng.uniform(0.46, 0.8)))
    heart.sinus(heart.count(heart.base_s, 3, 12, lasting=0.5), Shape.BLOCKED_BUNDLE)
    if heart.chance(0.5):
        change_of_rate(heart, Shape.BLOCKED_BUNDLE, heart.base_s * heart.rng.uniform(1, 1.15))


def escape_beats(heart: Script) -> None:
    """One or two, often after a premature beat."""
    if heart.chance(0.4):
        heart.beat(heart.last + max(heart.base_s * heart.coupling[0], 0.35), "A")
    interval_s = heart.cycle() * heart.rng.uniform(1.1, 1.7)
    for _ in range(int(heart.one_of(1, 1, 2))):
        heart.beat(heart.last + interval_s * heart.rng.normal(1, 0.015), "j")
        if heart.chance(0.4):  # a sinus P wave that comes too late to conduct
            heart.p_waves.append(AtrialBeat(heart.last + heart.rng.uniform(-0.07, 0.12)))
    heart.resume()


def junctional_rhythm(heart: Script) -> None:
    """With no P waves, retrograde ones, or sinus ones that drift through the complexes."""
    rng, atria = heart.rng, heart.rng.choice(4, p=[0.42, 0.22, 0.11, 0.25])
    rate = rng.uniform(0.97, 1.2) if atria == 3 else rng.uniform(0.75, 1.8)
    mean_s = np.clip(max(heart.base_s, 0.7) * rate, 0.6, 2.1)
    delay_s = rng.uniform(0.07, 0.22) if atria == 1 else -rng.uniform(0.045, 0.085)
    # An echo or a captured beat can follow every escape.
    early_share, early_s = heart.one_of(0, 0, 0, 0.06, 0.2, 0.8), rng.uniform(0.45, 0.75)
    early = ("V", heart.focus()) if heart.chance(0.4) else ("N", Shape.USUAL)
    count, start_s = heart.count(mean_s, 3, 7), heart.last + mean_s
    swing_s, period = rng.uniform(0.08, 0.22), rng.uniform(10, 40)
    for number, interval_s in enumerate(heart.intervals(mean_s, count, heart.between(0.004, 0.03))):
        heart.beat(heart.last + interval_s, "j")
        if atria == 3:
            drifted = abs(np.sin(np.pi * (number + 0.5) / min(count, period)))
            heart.p_waves.append(AtrialBeat(heart.last - 0.085 + swing_s * drifted))
        elif atria:
            heart.retrograde(delay_s)
        if mean_s > 1 and number > 1 and heart.chance(early_share):
            heart.beat(heart.last + early_s * rng.normal(1, 0.04), *early)
            if early[0] == "N" and not atria:
                heart.p_waves.append(AtrialBeat(heart.last - heart.pr_s - 0.03))
    heart.name(start_s - 0.2, either(Rhythm.JUNCTIONAL))
    heart.resume(rng.uniform(-0.1, 0.2))
