"""Recordings put together from real waves, so that every mark in them is known.

Normal and abnormal beats are put together in the same way, so the seams say nothing of the label.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.dsp.resample import interpolate
from ecgviewer.networks.detector import AF, FLUTTER, RHYTHM_STEP
from ecgviewer.training.databases import Times
from ecgviewer.training.rhythm_labels import (
    LABELS_PER_S,
    SINUS,
    Labels,
    either,
    steps_between,
    with_runs,
)
from ecgviewer.training.sampling import pick
from ecgviewer.training.synthesis.script import Beat, Pacemaker, Script, Shape, Spell
from ecgviewer.training.synthesis.stock import (
    COMPLEX_TIME,
    P_TIME,
    QRS_END,
    QRS_ONSET,
    T_END,
    T_ONSET,
    Complexes,
    Heart,
    Stock,
)
from ecgviewer.training.waves.marked import DOUBTFUL, Marked

Floats = NDArray[np.float32]
Random = np.random.Generator

#: A P wave lower than this share of the complexes is not asked for.
_FAINTEST_P = 0.015
#: Without such hearts, a narrow escape beat with no T wave to speak of is taken for a spike.
_FLAT_T_SHARE = 0.15
#: In heights of the usual beat.
_SMALLEST_COMPLEX = 0.15
#: A spike lower than this share of the complexes is not asked for.
_FAINTEST_SPIKE = 0.08


def lead_mixture(rng: Random, have: int, leads: int) -> Floats:
    """A matrix that makes `leads` of `have`: mostly a choice among them, else new angles."""
    chosen = np.eye(have)[np.resize(rng.permutation(have), leads)]
    spread = np.where(np.arange(leads) < have, rng.choice([0, 0.15, 0.5]), 0.8)[:, None]
    return (chosen + spread * rng.normal(size=(leads, have)) / np.sqrt(have)).astype(np.float32)


def synthetic(
    rng: Random, stock: Stock, write: Callable[[Script], None], seconds: int, leads: int
) -> Marked:
    """One of the stock's hearts, in the rhythms with which `write` fills a script."""
    kinds = (stock.hearts, stock.wide, stock.with_ectopic)
    heart = pick(rng, kinds[rng.choice(len(kinds), p=[0.7, 0.13, 0.17])])
    mixture = lead_mixture(rng, heart.p_waves.shape[1], leads)
    height = np.ptp(mixture @ heart.complexes.waves[0], axis=1).clip(0.15)[:, None]
    write(script := Script(rng, heart.pr_s, seconds))
    signal = np.zeros((leads, seconds * ANALYSIS_FS), np.float32)

    beats = [beat for beat in script.beats if -0.6 < beat.time_s < seconds] or [Beat(0.5, "N")]
    time_s, symbol, shape, share = map(np.array, zip(*beats, strict=True))
    position, marks = time_s * ANALYSIS_FS, np.empty((len(beats), 4))
    rr_s = np.diff(time_s, prepend=time_s[0] - 0.9).clip(0.22, 1.7)
    rr_s = 0.4 * rr_s + 0.6 * np.convolve(np.pad(rr_s, (3, 0), "edge"), np.ones(4) / 4, "valid")
    for wanted in np.union1d(shape, [Shape.USUAL]):
        complexes, turn = _complexes_of(rng, stock, heart, Shape(wanted), mixture, height)
        if wanted == Shape.FIRST_FOCUS and script.focus_height:
            turn = turn * (script.focus_height * height.max() / np.ptp(turn @ complexes.waves[0]))
        shares = share * (shape == wanted) + (1 - share) * (wanted == Shape.USUAL)
        if (rows := shares > 0).any():
            sizes = shares[rows] * np.exp(rng.normal(0, 0.12 * rng.random() ** 2, rows.sum()))
            marks[rows] = _add_complexes(
                rng, signal, complexes, turn, position[rows], rr_s[rows], sizes
            )

    p, p_size = _add_p_waves(rng, signal, stock, heart, mixture, height, script)
    atria = np.zeros((2, signal.shape[1] // RHYTHM_STEP), np.float32)
    for spell in script.spells:
        _add_spell(rng, signal, atria, spell, height)
    spikes = np.array([at for at in script.spikes_s if 0 < at < seconds]) * ANALYSIS_FS
    spike_size = add_spikes(rng, signal, spikes, height)

    breath = np.sin(
        np.arange(signal.shape[1], dtype=np.float32) * (rng.uniform(1, 2.2) / ANALYSIS_FS)
    )
    signal *= 1 + breath * rng.normal(0, 0.06, (leads, 1)).astype(np.float32)
    signal += rng.standard_normal(signal.shape, np.float32) * rng.uniform(0.0003, 0.005)
    qrs = np.column_stack([marks[:, QRS_ONSET], position, marks[:, QRS_END]])
    t = np.column_stack(
        [marks[:, T_ONSET], marks[:, [T_ONSET, T_END]].mean(axis=1), marks[:, T_END]]
    )
    rhythm, p_shows = _labels(script), p_size > _FAINTEST_P
    if not p_shows:  # a junctional beat cannot then be told from a sinus one
        rhythm[rhythm == either(Rhythm.JUNCTIONAL)] |= SINUS
        symbol = np.where(symbol == "j", DOUBTFUL, symbol)
    inside = position >= 0
    return Marked(
        without_baseline(signal * heart.height_mv),
        position[inside],
        symbol[inside],
        Waves(qrs, t, p, np.ones(len(p), np.float32), spikes).of_beats(inside),
        np.full(inside.sum() + 1, p_shows),
        atria,
        rhythm,
        spikes_known=spike_size > _FAINTEST_SPIKE,
    )


def _labels(script: Script) -> Labels:
    labels = np.full(int(script.seconds * LABELS_PER_S), SINUS, np.int16)
    for start_s, stop_s, label in script.stretches:
        part = labels[steps_between(start_s, stop_s)]
        # A margin that allows sinus rhythm leaves what is already named as it is.
        part[(part & SINUS > 0) | (not label & SINUS)] = label
    time_s = np.array([beat.time_s for beat in script.beats])
    return with_runs(labels, time_s, np.array([beat.symbol for beat in script.beats], "U1"))


def _complexes_of(
    rng: Random, stock: Stock, heart: Heart, shape: Shape, mixture: Floats, height: Floats
) -> tuple[Complexes, Floats]:
    """The complexes to draw a shape with, and the matrix that turns them into the leads."""
    if shape == Shape.USUAL:
        return _widened(heart.complexes, rng.choice([1, 1, rng.uniform(0.85, 1.35)])), mixture
    size = np.exp(rng.uniform(-0.8, 0.9) if rng.random() < 0.85 else rng.uniform(-2, 2.2))
    focus = shape in (Shape.FIRST_FOCUS, Shape.SECOND_FOCUS)
    if focus and heart.ectopic and rng.random() < 0.8:
        complexes, size = pick(rng, heart.ectopic), size**0.3 if 0.4 < size < 2.5 else size
        least = _SMALLEST_COMPLEX * height.max() / np.ptp(mixture @ complexes.waves[0])
        return complexes, mixture * np.float32(max(size, least))
    if rng.random() < 0.25:  # the usual beat, slowed, as from a focus near the septum
        turn = mixture + rng.normal(0, 0.4, mixture.shape).astype(np.float32)
        complexes = _discordant(rng, _widened(heart.complexes, rng.uniform(1.3, 2)))
    else:
        if shape == Shape.BLOCKED_BUNDLE or rng.random() < 0.15:
            complexes = pick(rng, stock.wide).complexes
        elif rng.random() < 0.3:
            other = pick(rng, stock.hearts).complexes
            complexes = _discordant(rng, _widened(other, rng.uniform(1.4, 2.3)))
        else:
            complexes = _widened(pick(rng, stock.ventricular), rng.uniform(0.85, 1.3))
        turn = rng.normal(size=(len(mixture), complexes.waves.shape[1])).astype(np.float32)
    size = size if focus else size**0.4
    return complexes, turn * np.float32(height.max() * size / np.ptp(turn @ complexes.waves[0]))


def _widened(complexes: Complexes, factor: float) -> Complexes:
    """With a QRS that is `factor` times as long, as far as there is room for it."""
    if factor == 1:
        return complexes
    marks = complexes.marks
    factor = min(factor, (COMPLEX_TIME[0] + 3) / min(marks[QRS_ONSET], -1))
    qrs_end = min(marks[QRS_END] * factor, marks[T_ONSET] + 2, 20)
    moved = np.array(
        [marks[QRS_ONSET] * factor, qrs_end, max(marks[T_ONSET], qrs_end + 3), marks[T_END]]
    )
    if not (np.diff(moved) > 0).all():
        return complexes
    edges = COMPLEX_TIME[[0, -1]]
    source = np.interp(
        COMPLEX_TIME, np.r_[edges[0], moved, edges[1]], np.r_[edges[0], marks, edges[1]]
    )
    waves = interpolate(complexes.waves.reshape(-1, len(source)), source - edges[0])
    return Complexes(waves.reshape(complexes.waves.shape), moved, complexes.rr_s)


def _discordant(rng: Random, complexes: Complexes) -> Complexes:
    """With ST and T pointing away from the QRS, as after any slow activation."""
    marks, waves = complexes.marks, complexes.waves
    in_qrs = marks[QRS_END] >= COMPLEX_TIME
    phase = ((COMPLEX_TIME - marks[QRS_END] + 3) / (marks[T_END] - marks[QRS_END] + 3)).clip(0, 1)
    hump = np.sin(np.pi * phase ** rng.uniform(0.8, 1.7)) ** rng.uniform(1, 2)
    area = waves[:, :, in_qrs].sum(axis=2, keepdims=True)
    added = -area * hump / hump.sum() * rng.uniform(0.5, 1.4)
    waves = waves * np.where(in_qrs, 1, rng.uniform(0.2, 0.8)) + added
    return Complexes(waves.astype(np.float32), marks, complexes.rr_s)


def add_waves(
    signal: Floats, waves: NDArray[np.floating], at: Times, time: NDArray[np.intp], source: Times
) -> None:
    """Add `waves` (count, leads, time) at `at`. `source` is where in its wave each sample lies."""
    column = (source - time[0]).clip(0, len(time) - 1.001).astype(np.float32)
    whole = column.astype(np.intp)
    share, whole = column - whole, whole + len(time) * np.arange(len(waves))[:, None]
    places = (np.floor(at).astype(np.intp)[:, None] + time).ravel()
    inside = (places >= 0) & (places < signal.shape[1])
    for lead, parts in zip(signal, waves.transpose(1, 0, 2), strict=True):
        flat = parts.ravel()
        values = flat[whole] * (1 - share) + flat[whole + 1] * share
        lead += np.bincount(places[inside], values.ravel()[inside], len(lead))


def _in_order(rng: Random, waves: Floats, count: int) -> Floats:
    """Consecutive waves, which keeps their noise and the way they change with breathing."""
    chosen = waves.take(rng.integers(len(waves)) + np.arange(count), axis=0, mode="wrap")
    mean = waves.mean(axis=0)
    return mean + (chosen - mean) * np.float32(rng.choice([0.1, 0.6, 1]))


def _add_complexes(
    rng: Random,
    signal: Floats,
    complexes: Complexes,
    mixture: Floats,
    at: Times,
    rr_s: Times,
    shares: Times,
) -> Times:
    """Their T waves come earlier after short intervals, as a heart's do. Returns their marks."""
    marks, j_point = complexes.marks, complexes.marks[QRS_END]
    stretch = (rr_s / complexes.rr_s).clip(0.2, 1.6) ** 0.5 * np.exp(rng.normal(0, 0.1))
    stretch = np.minimum(stretch, (COMPLEX_TIME[-1] - 4 - j_point) / (marks[T_END] - j_point))
    waves = mixture @ _in_order(rng, complexes.waves, len(at))
    waves *= shares[:, None, None]
    t_wave, flat = ((COMPLEX_TIME - j_point) / 8).clip(0, 1), rng.random() < _FLAT_T_SHARE
    if flat:
        waves *= 1 - t_wave * rng.uniform(0.7, 1)
        marks = np.where(np.arange(4) < T_ONSET, marks, np.nan)
    elif rng.random() < 0.3:
        waves *= 1 + t_wave * rng.uniform(-0.6, rng.choice([1, 3]), (len(mixture), 1))
    if not flat and rng.random() < 0.1:  # ST elevation or depression
        level = np.interp(
            COMPLEX_TIME, [j_point - 5, j_point, marks[T_ONSET], marks[T_END]], [0, 1, 1, 0]
        )
        waves += rng.normal(0, 0.12, (len(mixture), 1)) * level
    if not flat and rng.random() < 0.2:  # a U wave, which must not pass for a P wave
        u_wave = np.exp(-0.5 * ((COMPLEX_TIME - marks[T_END] - rng.uniform(4, 12)) / 6) ** 2)
        u_wave *= ((COMPLEX_TIME[-1] - COMPLEX_TIME) / 6).clip(0, 1)
        t_peak = int((marks[T_ONSET] + marks[T_END]) / 2) - COMPLEX_TIME[0]
        waves += waves[:, :, [t_peak]] * u_wave * rng.uniform(0.05, 0.35)
    time = COMPLEX_TIME - (at % 1)[:, None]
    source = np.minimum(time, j_point) + np.maximum(time - j_point, 0) / stretch[:, None]
    add_waves(signal, waves, at, COMPLEX_TIME, source)
    return (
        at[:, None] + np.minimum(marks, j_point) + np.maximum(marks - j_point, 0) * stretch[:, None]
    )


def _add_p_waves(
    rng: Random,
    signal: Floats,
    stock: Stock,
    heart: Heart,
    mixture: Floats,
    height: Floats,
    script: Script,
) -> tuple[Times, float]:
    """Returns their marks, and the height of the sinus ones over that of the complexes."""
    atria = sorted(p for p in script.p_waves if -0.2 < p.time_s < script.seconds)
    at, origin = np.reshape(atria, (-1, 2)).T * [[ANALYSIS_FS], [1]]
    own = float((np.ptp(mixture @ heart.p_waves.mean(axis=0), axis=1) / height[:, 0]).max()) + 1e-6
    size = own * np.exp(rng.normal(-0.2, 0.5)) if rng.random() < 0.8 else rng.uniform(0.1, 0.6)
    size, marks = min(size, 8 * own), np.empty((len(at), 3))
    for wanted in np.unique(origin):
        rows, donor, turn = origin == wanted, heart, mixture * (size / own)
        waves = sinus = turn @ _in_order(rng, heart.p_waves, rows.sum())
        # A focus low in the atria, like the AV node, activates them the other way round.
        if wanted == Pacemaker.RETROGRADE or (wanted != Pacemaker.SINUS and rng.random() < 0.4):
            waves = sinus * rng.uniform(-1.3, -0.3, (len(mixture), 1)).astype(np.float32)
        elif wanted != Pacemaker.SINUS:
            donor = pick(rng, stock.hearts)
            turn = rng.normal(size=(len(mixture), donor.p_waves.shape[1])).astype(np.float32)
            tallest = (np.ptp(turn @ donor.p_waves.mean(axis=0), axis=1) / height[:, 0]).max()
            turn *= size * rng.uniform(0.5, 1.4) / (tallest + 1e-6)
            waves = turn @ _in_order(rng, donor.p_waves, rows.sum())
            waves += script.sinus_in_ectopic * (sinus - waves)
        elif rng.random() < 0.5:  # the sinus P wave changes too, but slowly
            phase = at[rows] / ANALYSIS_FS / rng.uniform(1, 10) + rng.uniform(0, 7)
            change = np.sin(phase)[:, None, None] * rng.normal(0, 0.25, (2, 1, len(mixture), 1))
            waves = sinus * (1 + change[0]) + 3 * np.gradient(sinus, axis=2) * change[1]
        width = np.exp(rng.normal(0, 0.12))
        add_waves(signal, waves, at[rows], P_TIME, (P_TIME - (at[rows] % 1)[:, None]) / width)
        marks[rows] = at[rows, None] + width * donor.p_marks
    return marks, size


def _add_spell(rng: Random, signal: Floats, atria: Floats, spell: Spell, height: Floats) -> None:
    start, stop = (max(int(time_s * ANALYSIS_FS), 0) for time_s in spell[:2])
    part, cycle_s = signal[:, start:stop], spell.flutter_cycle_s
    atria[FLUTTER if cycle_s else AF, start // RHYTHM_STEP : stop // RHYTHM_STEP] = 1
    time = np.arange(part.shape[1])

    def wandering(depth: float) -> Times:
        knots = rng.normal(1, depth, len(time) // 24 + 2)
        return np.interp(time / 24, np.arange(len(knots)), knots)

    hz = 1 / cycle_s if cycle_s else rng.uniform(4.8, 8.5)
    turns = np.cumsum(wandering(0.004 if cycle_s else rng.uniform(0.12, 0.3))) * hz / ANALYSIS_FS
    waves = atrial_waves(rng, turns, len(part))
    tallest = np.exp(rng.uniform(*np.log((0.03, 0.2) if cycle_s else (0.004, 0.07))))
    waves *= tallest * wandering(0.04 if cycle_s else 0.5)
    part += waves * height * (np.minimum(time, len(time) - time) / 8).clip(0, 1)


def atrial_waves(rng: Random, turns: Times, leads: int) -> Times:
    """Flutter or fibrillation waves, one to each of `turns`, of about 1 in the clearest lead."""
    sizes = rng.normal(size=(leads, 4)) * [1, 0.4, 0.15, 0.06]
    phases = np.arange(1, 5)[:, None] * turns + rng.random((leads, 4, 1))
    waves: Times = np.einsum("lk,lkt->lt", sizes, np.sin(2 * np.pi * phases))
    return waves / np.linalg.norm(sizes, axis=1).max()


def add_spikes(rng: Random, signal: Floats, at: Times, height: Floats) -> float:
    """As the low-pass leaves them, with an amplifier's recovery. Returns their relative height."""
    if not len(at):
        return np.inf
    time = np.arange(-16, 32)
    lag, band = time - (at % 1)[:, None], rng.uniform(0.55, 0.68)

    def impulse(delay: float) -> Times:
        return np.sinc((lag - delay) * band) * np.exp(-(((lag - delay) / 7) ** 2))

    shape = impulse(0) - rng.choice([0, 0, 0.4, 0.9]) * impulse(rng.uniform(0.3, 1.5))
    recovery = (lag / 1.5).clip(0, 1) * np.exp(-abs(lag) / np.exp(rng.uniform(0.3, 2.2)))
    shape = shape / abs(shape).max() - rng.choice([0, 0.1, 0.35]) * rng.random() * recovery
    size = np.exp(rng.uniform(np.log(0.04), np.log(3)))
    by_lead = rng.normal(size=height.shape)
    by_lead = by_lead * height * size / abs(by_lead).max()
    # A recorder that samples slowly catches more of one spike than of the next.
    caught = 1 - rng.choice([0.05, 0.6]) * rng.random((len(at), 1, 1))
    add_waves(signal, caught * by_lead * shape[:, None], at, time, np.tile(time, (len(at), 1)))
    return float(size)
