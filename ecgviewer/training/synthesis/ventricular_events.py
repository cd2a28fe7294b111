"""Ventricular beats and rhythms."""

from ecgviewer.training.synthesis.script import Script, Shape


def _premature(heart: Script, focus: Shape) -> None:
    coupling_s = min(heart.base_s, 1.0) * heart.coupling[focus] * heart.rng.normal(1, 0.04)
    heart.beat(heart.last + max(coupling_s, 0.3), "V", focus)


def salvo(heart: Script, count: int) -> None:
    """So many ventricular beats, whatever the atria do."""
    _premature(heart, focus := heart.focus())
    mean_s = heart.between(0.28, 0.9 if count > 2 else 0.6)
    for interval_s in heart.intervals(mean_s, count - 1, heart.between(0.02, 0.14)):
        heart.beat(heart.last + max(interval_s, 0.24), "V", focus)


def _sinus_goes_on(heart: Script, blocked_s: float) -> None:
    """Its P waves are not conducted until the ventricles have recovered."""
    heart.atria_until(heart.last + min(blocked_s, 0.97 * heart.base_s) - heart.pr_s)


def ventricular_beats(heart: Script) -> None:
    """Singles and couplets, interpolated or with a pause, also as bigeminy or trigeminy."""
    count = heart.count(2 * heart.base_s, 3, 4) if heart.chance(0.4) else 1
    _in_turn(heart, heart.focus(), count, int(heart.one_of(1, 1, 2, 2, 3)))


def unequal_bigeminy(heart: Script) -> None:
    """In a lead where one of the two kinds of beat is hardly taller than a P wave."""
    heart.focus_height = heart.one_of(heart.between(0.14, 0.35), heart.between(4, 13))
    count = heart.count(2 * heart.base_s, 3, 8, lasting=0.5)
    _in_turn(heart, Shape.FIRST_FOCUS, count, int(heart.one_of(1, 1, 1, 2)))


def _in_turn(heart: Script, focus: Shape, count: int, between: int) -> None:
    """So many premature beats, each followed by `between` sinus beats."""
    rng, blocked_s, resets = heart.rng, heart.one_of(0.42, 0.7, 0.9), heart.chance(0.2)
    for _ in range(count):
        _premature(heart, focus)
        if heart.chance(0.06):
            heart.beat(heart.last + rng.uniform(0.3, 0.6), "V", heart.focus())
        if resets:
            heart.retrograde(0.16)
            heart.now = heart.last + 0.16
        _sinus_goes_on(heart, blocked_s)
        heart.sinus(between)


def fusion_beat(heart: Script) -> None:
    rng = heart.rng
    heart.atria()
    time_s = heart.now + heart.pr_s - rng.uniform(0, 0.06)
    heart.beat(time_s, "F", Shape.FIRST_FOCUS, rng.uniform(0.3, 0.6))
    if heart.chance(0.5):
        heart.sinus(int(rng.integers(1, 5)))
        ventricular_beats(heart)


def _run(heart: Script, mean_s: float, count: int, focus: Shape) -> None:
    """The atria go their own way, follow each beat, or do not show."""
    rng, atria = heart.rng, heart.rng.choice(3, p=[0.6, 0.2, 0.2])
    unevenness = heart.between(0.015, 0.13) if count < 15 else heart.between(0.003, 0.04)
    in_turn, others = heart.chance(0.18), heart.one_of(0, 0, 0, 0, 0, 0.1, 0.5)
    delay_s, fusions = rng.uniform(0.12, 0.24), heart.one_of(0, 0, 0.03)
    for number, interval_s in enumerate(heart.intervals(mean_s, count, unevenness)):
        other = number % 2 if in_turn else heart.chance(others)
        shape = Shape(Shape.FIRST_FOCUS + Shape.SECOND_FOCUS - focus) if other else focus
        if 2 < number < count - 2 and heart.beats[-1].symbol == "V" and heart.chance(fusions):
            heart.beat(heart.last + interval_s, "F", shape, rng.uniform(0.3, 0.7))
        else:
            heart.beat(heart.last + max(interval_s, 0.21), "V", shape)
        if atria == 1:
            heart.retrograde(delay_s)
    if atria:
        heart.resume(rng.uniform(0.1, 0.6))
    else:
        _sinus_goes_on(heart, 0.6)


def tachycardia(heart: Script) -> None:
    mean_s = min(heart.between(0.22, 0.62), 0.92 * heart.base_s)
    _premature(heart, focus := heart.focus())
    _run(heart, mean_s, heart.count(mean_s, 2, heart.one_of(1, 3, 10), lasting=0.35), focus)


def slow_tachycardia(heart: Script) -> None:
    """For much of the recording, and so like a sinus tachycardia with a bundle branch block."""
    mean_s = min(heart.rng.uniform(0.38, 0.6), 0.9 * heart.base_s)
    heart.sinus(int(max(heart.rng.uniform(-4, 14) - heart.now, 0) / heart.base_s))
    _premature(heart, focus := heart.focus())
    _run(heart, mean_s, heart.count(mean_s, 3, 3, lasting=1), focus)


def idioventricular_rhythm(heart: Script) -> None:
    """It often has nearly the sinus rate, and then begins with fusion beats."""
    rng, focus = heart.rng, heart.focus()
    mean_s = min(max(heart.base_s * rng.uniform(0.65, 1.2), 0.62), 1.8)
    if heart.chance(0.3):
        _premature(heart, focus)
    elif heart.chance(0.4):
        heart.atria()
        heart.beat(heart.now + 0.7 * heart.pr_s, "F", focus, rng.uniform(0.3, 0.7))
    _run(heart, mean_s, heart.count(mean_s, 3, 4, lasting=0.2), focus)
