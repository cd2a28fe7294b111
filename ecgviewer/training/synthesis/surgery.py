"""Real sinus rhythm with beats or P waves taken out, or put elsewhere.

Rare rhythms would otherwise be seen only in made-up signal, and be known by that.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.resample import interpolate
from ecgviewer.networks.detector import FLUTTER, RHYTHM_STEP
from ecgviewer.training.databases import Times
from ecgviewer.training.rhythm_labels import LABEL_STEP, SINUS, UNKNOWN, either, steps_between
from ecgviewer.training.sampling import pick
from ecgviewer.training.synthesis.rendering import Floats, Random, add_waves, atrial_waves
from ecgviewer.training.synthesis.stock import P_TIME
from ecgviewer.training.waves.marked import Marked

_FEWEST_BEATS = 6
#: So many of the beats must be normal and have a marked P wave.
_WITH_P_SHARE = 0.8
#: A P wave lower than this share of the complexes leaves nothing to be seen when it is gone.
_FAINTEST_P = 0.025
_SHORTEST_JUNCTIONAL_S = 0.6
_SHORTEST_ESCAPE_S = 1.15
#: Beats can follow flutter waves if their intervals change by less than this share.
_EVEN = 0.04
#: In heights of the usual beat.
_HEIGHTS = {Rhythm.VF: (0.12, 1.2), Rhythm.VT: (0.4, 2.5)}


def operated(rng: Random, excerpt: Marked) -> Marked:
    """The excerpt in another rhythm; or as it is, if it is not plain sinus rhythm."""
    position, p = excerpt.position, excerpt.waves.p
    if min(len(position), len(p)) < _FEWEST_BEATS:
        return excerpt
    pr = position - p[(p[:, PEAK].searchsorted(position) - 1).clip(0), PEAK]
    plain = (abs(pr - np.median(pr)) < 3) & (excerpt.symbol == "N")
    if plain.mean() < _WITH_P_SHARE or (excerpt.rhythm[excerpt.rhythm != UNKNOWN] != SINUS).any():
        return excerpt
    if rng.random() < 0.38:
        return with_beats_wiped(rng, excerpt)
    sinus = _Sinus(rng, excerpt, float(np.median(pr)), plain)
    if (np.ptp(sinus.p_wave, axis=1) / excerpt.heights_mv()).max() < _FAINTEST_P:
        return excerpt
    operations = [sinus.with_other_p_waves, sinus.ectopic_atrial]
    if sinus.cycle > _SHORTEST_JUNCTIONAL_S * ANALYSIS_FS:
        operations += 2 * [sinus.junctional]
    if sinus.cycle > _SHORTEST_ESCAPE_S * ANALYSIS_FS:
        operations += [sinus.two_to_one, sinus.complete_block, sinus.complete_block]
    if (abs(np.diff(np.log(np.diff(position)))) < _EVEN).all():
        operations.append(sinus.flutter)
    return pick(rng, operations)()


class _Sinus:
    """A sinus rhythm whose mean P wave can be taken off its beats, and added anywhere."""

    def __init__(self, rng: Random, excerpt: Marked, pr: float, plain: NDArray[np.bool_]) -> None:
        self._rng, self._excerpt, self._pr = rng, excerpt, pr
        self.cycle = float(np.median(np.diff(excerpt.position)))
        self._marks = np.median(excerpt.waves.p - excerpt.waves.p[:, [PEAK]], axis=0)
        mean = interpolate(excerpt.signal_mv, excerpt.position[plain, None] - pr + P_TIME).mean(1)
        qrs_onset = np.nan_to_num(excerpt.waves.qrs[plain, ONSET] - excerpt.position[plain], nan=-7)
        first = max(self._marks[ONSET] - 2, P_TIME[0])
        last = min(self._marks[END] + 2, pr + np.median(qrs_onset), P_TIME[-1])
        ends = interpolate(mean, np.array([first, last]) - P_TIME[0])
        share = (P_TIME - first) / max(last - first, 1)
        line = ends[:, :1] * (1 - share) + ends[:, 1:] * share
        self.p_wave: Floats = ((mean - line) * ((share > 0) & (share < 1))).astype(np.float32)

    def with_other_p_waves(self) -> Marked:
        """Still sinus rhythm, so that the traces of the operation say nothing."""
        rows = self._stretch(1)
        at = self._excerpt.position[rows] - self._pr - self._rng.uniform(0, 14) * (self.cycle > 100)
        return self._made(rows, at, self._rng.uniform(0.4, 1.6), "N", Rhythm.SINUS)

    def ectopic_atrial(self) -> Marked:
        rows = self._stretch(0)
        at = self._excerpt.position[rows] - self._pr + self._rng.uniform(0, 0.2) * self._pr
        return self._made(rows, at, self._inverted(), "A", Rhythm.ECTOPIC_ATRIAL)

    def junctional(self) -> Marked:
        rng, rows = self._rng, self._stretch(0.3)
        at = self._excerpt.position[rows]
        if rng.random() < 0.25:  # the sinus P wave drifts into the complex, and out again
            at = at - 10 + rng.uniform(8, 24) * np.sin(np.linspace(0, np.pi, len(at)))
            return self._made(rows, at, 1.0, "j", Rhythm.JUNCTIONAL)
        at = at[: len(at) * (rng.random() < 0.35)] + rng.uniform(9, 26)
        return self._made(rows, at, self._inverted(), "j", Rhythm.JUNCTIONAL)

    def two_to_one(self) -> Marked:
        own = self._excerpt.position - self._pr
        at = np.sort(np.append(own, own[:-1] + np.diff(own) * self._rng.uniform(0.46, 0.5)))
        return self._made(self._stretch(1), at, 1.0, "N", Rhythm.TWO_TO_ONE)

    def complete_block(self) -> Marked:
        rng, cycle = self._rng, self._rng.uniform(0.5 * ANALYSIS_FS, 0.8 * self.cycle)
        cycles = cycle * np.exp(rng.normal(0, 0.025, int(self._excerpt.length / cycle) + 2))
        at = np.cumsum(cycles) - rng.random() * cycle
        return self._made(self._stretch(1), at, rng.uniform(0.7, 1.5), "j", Rhythm.COMPLETE_BLOCK)

    def flutter(self) -> Marked:
        """With the same number of flutter waves to every beat."""
        rng, excerpt = self._rng, self._excerpt
        ratio = max(round(self.cycle / ANALYSIS_FS / rng.uniform(0.19, 0.26)), 2)
        made = self._made(self._stretch(1), np.zeros(0), 1.0, "N", Rhythm.ATRIAL_FLUTTER)
        if made is excerpt:
            return excerpt
        first, last = excerpt.position[[0, -1]]
        around = np.r_[first - 9 * self.cycle, excerpt.position, last + 9 * self.cycle]
        numbers = np.r_[-9, np.arange(len(excerpt.position)), len(excerpt.position) + 8]
        turns = ratio * np.interp(np.arange(excerpt.length), around, numbers)
        size = rng.uniform(0.04, 0.16) * excerpt.heights_mv()[:, None]
        signal = made.signal_mv + size * atrial_waves(rng, turns, len(size))
        atria = np.zeros_like(excerpt.atria)
        atria[FLUTTER] = 1
        return replace(made, signal_mv=signal.astype(np.float32), atria=atria)

    def _inverted(self) -> Floats:
        return self._rng.uniform(-1.3, -0.3, (len(self.p_wave), 1)).astype(np.float32)

    def _stretch(self, whole_share: float) -> NDArray[np.intp]:
        """The rows of the normal beats: of all, or of a part with some left beside it."""
        rng, count = self._rng, len(self._excerpt.position)
        length = int(rng.integers(3, min(count - 2, 40)))
        first = int(np.clip(rng.integers(-length // 2, count - length // 2), 0, count - length))
        rows = np.arange(count) if rng.random() < whole_share else np.arange(first, first + length)
        return rows[self._excerpt.symbol[rows] == "N"]

    def _made(
        self, rows: NDArray[np.intp], at: Times, size: Floats | float, symbol: str, rhythm: Rhythm
    ) -> Marked:
        """With P waves at `at`, in place of those of the beats at `rows`."""
        excerpt = self._excerpt
        if len(rows) < 3:
            return excerpt
        signal, gone = excerpt.signal_mv.copy(), excerpt.position[rows] - self._pr
        for times, wave in ((gone, -self.p_wave), (at, size * self.p_wave)):
            waves = np.broadcast_to(wave, (len(times), *wave.shape))
            add_waves(signal, waves, times, P_TIME, P_TIME - (times % 1)[:, None])
        p = excerpt.waves.p
        kept = (p[:, PEAK] < gone[0] - 8) | (p[:, PEAK] > gone[-1] + 8)
        p = np.vstack([p[kept], at[:, None] + self._marks])
        labels, symbols = excerpt.rhythm.copy(), excerpt.symbol.copy()
        time_s = np.append(excerpt.position, excerpt.length + ANALYSIS_FS) / ANALYSIS_FS
        part = labels[steps_between(time_s[rows[0]] if rows[0] else 0, time_s[rows[-1] + 1])]
        part[part == SINUS], symbols[rows] = either(rhythm), symbol
        made = replace(excerpt, signal_mv=signal, symbol=symbols, rhythm=labels)
        return made.with_p_waves(p[np.argsort(p[:, PEAK])], excerpt.atria_known)


def with_beats_wiped(rng: Random, excerpt: Marked) -> Marked:
    """Some beats of sinus rhythm taken out: with their P waves as a pause, or else as a block."""
    waves, count = excerpt.waves, len(excerpt.position)
    own = np.maximum(waves.p[:, PEAK].searchsorted(excerpt.position) - 1, 0)
    pattern = [np.arange(count) % rng.integers(2, 6) == 0, rng.random(count) < 0.08]
    pattern.append(abs(np.arange(count) - rng.integers(count)) < rng.integers(1, 7))
    keeps_p, known = rng.random() < 0.45, excerpt.atria_known & (np.arange(count + 1) % count > 0)
    first = (waves.qrs[:, ONSET] if keeps_p else waves.p[own, ONSET]) - rng.uniform(1, 3)
    if not keeps_p:  # or a straight line would always begin at a P wave, and be taken for its sign
        first -= rng.random(count) * np.fmax(first - np.roll(waves.t[:, END], 1), 0).clip(max=30)
    last = np.minimum(waves.t[:, END] + rng.uniform(2, 10), np.roll(waves.p[own, ONSET], -1))
    gone = pick(rng, pattern) & known[:-1] & known[1:] & (waves.t[:, END] - 3 < last) & (first > 0)
    gone &= (excerpt.position - waves.p[own, PEAK] < 0.4 * ANALYSIS_FS) & (
        last < excerpt.length - 1
    )
    gone &= first < last  # a beat before the first P wave has been given that later one
    signal = excerpt.signal_mv.copy()
    for start, stop in zip(first[gone].astype(int), last[gone].astype(int), strict=True):
        signal[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    wiped = replace(
        excerpt,
        signal_mv=signal,
        position=excerpt.position[~gone],
        symbol=excerpt.symbol[~gone],
        waves=waves.of_beats(~gone),
        rhythm=_as_blocks(excerpt, gone) if keeps_p else excerpt.rhythm,
    )
    p = waves.p if keeps_p else np.delete(waves.p, own[gone], axis=0)
    return wiped.with_p_waves(p, excerpt.atria_known[np.append(~gone, True)])


def ending_in(rng: Random, excerpt: Marked, end: Marked, name: Rhythm) -> Marked:
    """The excerpt with VT or VF, coarse or fine, in place of its end."""
    start, (lowest, highest) = excerpt.length - end.length, _HEIGHTS[name]
    height = excerpt.heights_mv().max() * lowest * (highest / lowest) ** rng.random()
    signal, rhythm, atria = excerpt.signal_mv.copy(), excerpt.rhythm.copy(), excerpt.atria.copy()
    signal[:, start:] = end.signal_mv * (height / (end.heights_mv().max() + 1e-3))
    rhythm[start // LABEL_STEP :], atria[:, start // RHYTHM_STEP :] = either(name), np.nan
    kept, waves = excerpt.position < start - 4, excerpt.waves
    made = replace(
        excerpt,
        signal_mv=signal,
        position=excerpt.position[kept],
        symbol=excerpt.symbol[kept],
        waves=waves.of_beats(kept),
        atria=atria,
        rhythm=rhythm,
        beats_known=False,
    )
    known = np.append(excerpt.atria_known[:-1][kept], False)
    return made.with_p_waves(waves.p[waves.p[:, PEAK] < start], known)


def _as_blocks(excerpt: Marked, gone: NDArray[np.bool_]) -> NDArray[np.int16]:
    labels, time_s = excerpt.rhythm.copy(), excerpt.position / ANALYSIS_FS
    alternate = gone & (np.r_[gone[2:], False, False] | np.r_[False, False, gone[:-2]])
    for first, stop in zip(*runs_of(gone), strict=True):
        rhythm = Rhythm.TWO_TO_ONE if alternate[first] else Rhythm.MOBITZ_2
        label = either(Rhythm.COMPLETE_BLOCK if stop - first > 1 else rhythm)
        edges = time_s.take([first - 4, first - 1, stop, stop + 1], mode="clip")
        margin = labels[steps_between(edges[0], edges[3] + 0.4)]
        margin[margin == SINUS] |= label
        labels[steps_between(edges[1], edges[2] + 0.4)] = label
    return labels
