"""Recordings put together from real waves, so that every mark in them is known.

Normal and abnormal beats are put together in the same way, so the seams say nothing of the label.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS, without_baseline
from ecgviewer.networks.detector import AF, FLUTTER, RHYTHM_STEP
from ecgviewer.training.databases import Times
from ecgviewer.training.sampling import pick
from ecgviewer.training.waves.heart_script import HeartScript, Shape, Spell
from ecgviewer.training.waves.marked import Marked
from ecgviewer.training.waves.stock import (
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

Floats = NDArray[np.float32]
Random = np.random.Generator

#: A P wave lower than this share of the complexes is not asked for.
_FAINTEST_P = 0.02
#: Without such hearts, a narrow escape beat with no T wave to speak of is taken for a spike.
_FLAT_T_SHARE = 0.2


def lead_mixture(rng: Random, have: int, leads: int) -> Floats:
    """A matrix that makes `leads` of `have`: mostly a choice among them, else new angles."""
    chosen = np.eye(have)[np.resize(rng.permutation(have), leads)]
    spread = np.where(np.arange(leads) < have, rng.choice([0, 0.15, 0.5]), 0.8)[:, None]
    return (chosen + spread * rng.normal(size=(leads, have)) / np.sqrt(have)).astype(np.float32)


def synthetic(
    rng: Random, stock: Stock, script_of: Callable[[float], HeartScript], seconds: int, leads: int
) -> Marked:
    """`script_of` takes the PR interval of the heart whose waves are used."""
    heart = pick(rng, stock.wide if rng.random() < 0.12 else stock.hearts)
    mixture = lead_mixture(rng, heart.p_waves.shape[1], leads)
    height = np.ptp(mixture @ heart.complexes.waves[0], axis=1).clip(0.15)[:, None]
    script = script_of(heart.pr_s)
    script.write(seconds + 1)
    signal = np.zeros((leads, seconds * ANALYSIS_FS), np.float32)

    beats = [beat for beat in script.beats if 0 < beat.time_s < seconds] or script.beats[:1]
    time_s, symbol, shape, share = map(np.array, zip(*beats, strict=True))
    position, marks = time_s * ANALYSIS_FS, np.empty((len(beats), 4))
    rr_s = np.diff(time_s, prepend=time_s[0] - 0.9).clip(0.25, 1.5)
    rr_s = 0.4 * rr_s + 0.6 * np.convolve(np.pad(rr_s, (3, 0), "edge"), np.ones(4) / 4, "valid")
    for wanted in np.unique(shape):
        complexes, turn = heart.complexes, mixture
        if wanted != Shape.USUAL:
            bundle = wanted == Shape.BLOCKED_BUNDLE or (
                wanted == Shape.PACED and rng.random() < 0.4
            )
            complexes = pick(rng, stock.wide).complexes if bundle else pick(rng, stock.ventricular)
            turn = rng.normal(size=(leads, complexes.waves.shape[1])).astype(np.float32)
            turn *= height * np.exp(rng.uniform(-0.8, 0.8)) / np.ptp(turn @ complexes.waves[0])
            turn *= script.ectopic_size
        shares = share * (shape == wanted) + (1 - share) * (wanted == Shape.USUAL)
        rows = shares > 0
        marks[rows] = _add_complexes(
            rng, signal, complexes, turn, position[rows], rr_s[rows], shares[rows]
        )

    p, p_size = _add_p_waves(rng, signal, stock, heart, mixture, height, script)
    rhythms = np.zeros((2, signal.shape[1] // RHYTHM_STEP), np.float32)
    for spell in script.spells:
        _add_spell(rng, signal, rhythms, spell, height)
    spikes = np.array([at for at in script.spikes_s if at < seconds]) * ANALYSIS_FS
    spike_size = _add_spikes(rng, signal, spikes, height)

    breath = np.sin(
        np.arange(signal.shape[1], dtype=np.float32) * (rng.uniform(1, 2.2) / ANALYSIS_FS)
    )
    signal *= 1 + breath * rng.normal(0, 0.06, (leads, 1)).astype(np.float32)
    signal += rng.standard_normal(signal.shape, np.float32) * rng.uniform(0.0003, 0.005)
    qrs = np.column_stack([marks[:, QRS_ONSET], position, marks[:, QRS_END]])
    t = np.column_stack(
        [marks[:, T_ONSET], marks[:, [T_ONSET, T_END]].mean(axis=1), marks[:, T_END]]
    )
    return Marked(
        without_baseline(signal * heart.height_mv),
        position,
        symbol,
        Waves(qrs, t, p, np.ones(len(p), np.float32), spikes),
        np.full(len(beats) + 1, p_size > _FAINTEST_P),
        rhythms,
        spikes_known=spike_size > 0.08,
    )


def _add(signal: Floats, waves: Floats, at: Times, time: NDArray[np.intp], source: Times) -> None:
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
    stretch = (rr_s / complexes.rr_s).clip(0.2, 1.6) ** 0.5 * np.exp(rng.normal(0, 0.08))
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
    time = COMPLEX_TIME - (at % 1)[:, None]
    source = np.minimum(time, j_point) + np.maximum(time - j_point, 0) / stretch[:, None]
    _add(signal, waves, at, COMPLEX_TIME, source)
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
    script: HeartScript,
) -> tuple[Times, float]:
    """Returns their marks, and the height of the sinus ones over that of the complexes."""
    atria = sorted(p for p in script.p_waves if p.time_s * ANALYSIS_FS < signal.shape[1])
    at, ectopic = np.array([p.time_s for p in atria]) * ANALYSIS_FS, [p.ectopic for p in atria]
    own = float((np.ptp(mixture @ heart.p_waves.mean(axis=0), axis=1) / height[:, 0]).max()) + 1e-6
    size = own * np.exp(rng.normal(0, 0.3)) if rng.random() < 0.8 else rng.uniform(0.1, 0.6)
    size, marks = min(size, 8 * own), np.empty((len(at), 3))
    for rows, donor in (
        (np.logical_not(ectopic), heart),
        (np.array(ectopic, bool), pick(rng, stock.hearts)),
    ):
        turn = mixture * (size / own)
        if donor is not heart:
            turn = rng.normal(size=(len(mixture), donor.p_waves.shape[1])).astype(np.float32)
            tallest = (np.ptp(turn @ donor.p_waves.mean(axis=0), axis=1) / height[:, 0]).max()
            turn *= size * rng.uniform(0.7, 1.4) / (tallest + 1e-6)
        if rows.any():
            width = np.exp(rng.normal(0, 0.1))
            waves = turn @ _in_order(rng, donor.p_waves, rows.sum())
            if donor is not heart and script.sinus_in_ectopic:
                sinus = mixture * (size / own) @ _in_order(rng, heart.p_waves, rows.sum())
                waves += script.sinus_in_ectopic * (sinus - waves)
            _add(signal, waves, at[rows], P_TIME, (P_TIME - (at[rows] % 1)[:, None]) / width)
            marks[rows] = at[rows, None] + width * donor.p_marks
    return marks, size


def _add_spell(rng: Random, signal: Floats, rhythms: Floats, spell: Spell, height: Floats) -> None:
    start, stop = (int(time_s * ANALYSIS_FS) for time_s in spell[:2])
    part, cycle_s = signal[:, max(start, 0) : stop], spell.flutter_cycle_s
    rhythms[FLUTTER if cycle_s else AF, max(start, 0) // RHYTHM_STEP : stop // RHYTHM_STEP] = 1
    time = np.arange(part.shape[1])

    def wandering(depth: float) -> Times:
        knots = rng.normal(1, depth, len(time) // 24 + 2)
        return np.interp(time / 24, np.arange(len(knots)), knots)

    hz = 1 / cycle_s if cycle_s else rng.uniform(4.8, 8.5)
    turns = np.cumsum(wandering(0.004 if cycle_s else rng.uniform(0.12, 0.3))) * hz / ANALYSIS_FS
    sizes = rng.normal(size=(len(part), 4)) * [1, 0.4, 0.15, 0.06]
    waves = sum(
        sizes[:, [k]] * np.sin(2 * np.pi * ((k + 1) * turns + rng.random((len(part), 1))))
        for k in range(4)
    )
    tallest = np.exp(rng.uniform(*np.log((0.03, 0.2) if cycle_s else (0.004, 0.07))))
    waves *= tallest / np.linalg.norm(sizes, axis=1).max() * wandering(0.04 if cycle_s else 0.5)
    part += waves * height * (np.minimum(time, len(time) - time) / 8).clip(0, 1)


def _add_spikes(rng: Random, signal: Floats, at: Times, height: Floats) -> float:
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
    _add(signal, caught * by_lead * shape[:, None], at, time, np.tile(time, (len(at), 1)))
    return float(size)
