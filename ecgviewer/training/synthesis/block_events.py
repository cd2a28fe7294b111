"""AV block of each degree."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.training.rhythm_labels import SINUS, either
from ecgviewer.training.synthesis.atrial_events import end_spell
from ecgviewer.training.synthesis.script import Script, Shape, Stretch

#: So many beats before a dropped one belong to its block. Earlier ones may be called either.
_BEATS_OF_A_BLOCK = 3
_SLOWEST_ATRIA_S = 1.3


def _dropped(heart: Script, count: int = 1) -> None:
    """P waves with no beat. The cycle that holds a complex is a little the shorter."""
    for _ in range(count):
        heart.atria(heart.cycle() * heart.rng.uniform(0.93, 1.06))


def _group(heart: Script, pr_s: list[float], rhythm: Rhythm) -> None:
    """Beats with these PR intervals, and then a dropped one."""
    first = len(heart.beats)
    for each in pr_s:
        heart.atria()
        heart.beat(heart.now + each)
    _dropped(heart)
    if times_s := [beat.time_s for beat in heart.beats[first:]]:
        stop_s = heart.now + heart.base_s * 0.8 + pr_s[0]
        heart.stretches += [
            Stretch(times_s[0], stop_s + 1.2 * heart.base_s, SINUS | either(rhythm)),
            Stretch(times_s[-_BEATS_OF_A_BLOCK:][0], stop_s + 0.2 * heart.base_s, either(rhythm)),
        ]


@contextmanager
def _blocking(heart: Script) -> Iterator[None]:
    """A heart that blocks often has a long PR, or a vagus nerve that slows its sinus node too."""
    rng = heart.rng
    if not heart.beats:
        heart.base_s = heart.rest_s = float(np.clip(heart.base_s, 0.5, _SLOWEST_ATRIA_S))
        if heart.chance(0.25):
            heart.prolong_pr(rng.uniform(0.05, 0.3))
    before_s = heart.base_s
    slowed_s = min(before_s * rng.uniform(1.05, 1.65), 1.6) if heart.chance(0.4) else before_s
    if slowed_s > before_s:
        _drift_to(heart, slowed_s, int(rng.integers(1, 5)))
    yield
    if slowed_s > before_s:
        _drift_to(heart, before_s, int(heart.between(2, 20)))


def _drift_to(heart: Script, cycle_s: float, beats: int) -> None:
    *on_the_way, last_s = np.geomspace(heart.base_s, cycle_s, beats + 1)[1:]
    for each_s in on_the_way:
        heart.base_s = each_s
        heart.sinus(1)
    heart.base_s = last_s


def wenckebach(heart: Script) -> None:
    rng = heart.rng
    usual, growth_s = int(heart.one_of(2, 2, 3, 3, 4, 5, 8)), heart.between(0.04, 0.26)
    mixed = heart.one_of(0, 0, 0.3)
    with _blocking(heart):
        shortest_s = min(heart.pr_s, rng.uniform(0.17, 0.48))
        if heart.chance(0.15):
            _halved(heart)
        for number in range(heart.count(usual * heart.base_s, 1, heart.one_of(0.3, 2))):
            count = max(usual + int(rng.integers(-1, 2)), 2)
            steps = np.arange(count := 1 if number and heart.chance(mixed) else count)
            grown = 1 - rng.uniform(0.35, 0.7) ** steps if heart.chance(0.7) else steps / count
            pr_s = shortest_s + growth_s * grown / grown.max(initial=0.5) * rng.uniform(0.8, 1.2)
            pr_s = np.maximum(pr_s, heart.pr_s * (number == 0)).clip(max=0.75 * heart.base_s)
            _group(heart, list(pr_s), Rhythm.WENCKEBACH)
            if heart.done:
                return
        heart.atria()
        heart.beat(heart.now + shortest_s * rng.uniform(0.75, 1))
        if heart.chance(0.25):
            _halved(heart)


def mobitz_2(heart: Script) -> None:
    usual = int(heart.one_of(2, 2, 3, 4, 6))
    with _blocking(heart):
        for _ in range(heart.count(usual * heart.base_s, 1, heart.one_of(0.3, 2), lasting=0.25)):
            count = max(usual + int(heart.rng.integers(-1, 2)), 2)
            _group(heart, list(heart.pr_s + heart.rng.normal(0, 0.003, count)), Rhythm.MOBITZ_2)
        heart.sinus(1)
        if heart.chance(0.25):
            _halved(heart)


def two_to_one(heart: Script) -> None:
    with _blocking(heart):
        _halved(heart)


def _halved(heart: Script) -> None:
    heart.sinus(1)
    start_s = heart.last
    for _ in range(heart.count(2 * heart.base_s, 2, heart.one_of(0.5, 4), lasting=0.4)):
        _dropped(heart)
        heart.sinus(1)
    heart.name(start_s, either(Rhythm.TWO_TO_ONE))


def high_grade_block(heart: Script) -> None:
    """Two or more P waves in a row are lost, up to a standstill of half a minute."""
    with _blocking(heart):
        heart.sinus(1)
        start_s, lost = heart.last, int(heart.one_of(2, 2, 3, heart.between(3, 35)))
        for _ in range(heart.count(3 * heart.base_s, 1, 1, lasting=0.3) if lost < 4 else 1):
            _dropped(heart, lost)
            heart.sinus(1)
        heart.name(start_s, either(Rhythm.COMPLETE_BLOCK))


def complete_block(heart: Script) -> None:
    """With a narrow or a wide escape, at times with premature beats, or in AF."""
    rng = heart.rng
    if not heart.beats:
        heart.base_s = heart.rest_s = float(np.clip(heart.base_s, 0.5, _SLOWEST_ATRIA_S))
    mean_s = max(heart.between(1.1, 2.5), rng.uniform(1.12, 1.6) * heart.base_s)
    symbol, shape = ("j", Shape.USUAL) if heart.chance(0.6) else ("E", heart.focus())
    start_s, ectopy = heart.last, heart.one_of(0, 0, 0, 0.1, 0.25)
    for interval_s in heart.intervals(
        mean_s, heart.count(mean_s, 4, 5, 0.65), heart.between(0.003, 0.03)
    ):
        heart.beat(heart.last + interval_s, symbol, shape)
        if heart.chance(ectopy):
            early = ("V", Shape.SECOND_FOCUS) if heart.chance(0.7) else ("N", Shape.USUAL)
            heart.beat(heart.last + mean_s * rng.uniform(0.35, 0.8), *early)
    heart.name(start_s + 0.3, either(Rhythm.COMPLETE_BLOCK), after_s=1.05)
    if mean_s > 1.3 and heart.chance(0.06):
        end_spell(heart, start_s + 0.3)
    else:
        heart.atria_until(heart.last + 1.1 - heart.pr_s)
