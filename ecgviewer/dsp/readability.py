"""Decides which time is unreadable: no lead shows either beats or a true pause."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_propagation, maximum_filter1d, median_filter

from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.hysteresis import likeliest_ranges, without_short_runs
from ecgviewer.dsp.quality import in_steps, per_second

#: The probabilities above which a complex may be a beat, is taken for one, and surely is one.
_POSSIBLE = 0.2
_LIKELY = 0.5
_SURE = 0.98
#: So many steady intervals in a row are a heart's doing.
_STEADY_INTERVALS = 5
#: A steady interval lies within this share of the last.
_STEADY_SHARE = 0.1

# What one second says for being unreadable. A range must gather twice the cost of a switch.
_SURE_BEAT = -2.0
_DOUBTFUL_BEAT = 0.5
_NO_BEAT = 0.4
_NOISE_WEIGHT = 0.3
_NOISE_RANGE = (0.0, 4.0)
_SWITCH_COST = 3.0
#: An island between unreadable ranges is not worth reading with fewer sure beats than this.
_FEWEST_ON_ISLAND = 3

#: A lead below this share of its beats' height shows that there is no beat. P waves stay below.
_STILL_SHARE = 0.35
#: Noise of this many times the beats' height on every lead is an electrode coming off.
_JOLT_SHARE = 3.0
#: Such a jolt is looked for so long before the signal is lost.
_JOLT_S = 3
#: A baseline that moves this far in 2 s, in mV and in beats' heights, shows an overload.
_ADRIFT_MV = 1.0
_ADRIFT_SHARE = 0.5
_HEIGHT_BEATS = 31
#: A heart that was still for longer than this does not start again, so the electrodes were off.
_LONGEST_PAUSE_S = 180
#: Noise that leaves this many whole seconds without a beat could pass for a pause.
_SHORTEST_HOLE_S = 2


@dataclass(frozen=True, eq=False)
class Quality:
    """What each second of a recording holds; time is the last axis."""

    #: Shape (leads, steps of `STEPS_PER_S`): a gap, or a flat or saturated lead.
    lost: NDArray[np.bool_]
    #: Shape (leads, seconds): the peak-to-peak height.
    swing_mv: NDArray[np.float32]
    #: Shape (leads, seconds): the mean of the unfiltered signal.
    level_mv: NDArray[np.float32]
    #: The log odds that noise buries the QRS, on the cleanest lead.
    noise: NDArray[np.float32]
    #: Every lead has noise as tall as its QRS.
    all_noisy: NDArray[np.bool_]


class BeatCounts(NamedTuple):
    """For each second, how many complexes are surely beats, and how many may be."""

    sure: NDArray[np.intp]
    doubtful: NDArray[np.intp]

    @classmethod
    def of(
        cls, time_s: NDArray[np.floating], probability: NDArray[np.float32], seconds: int
    ) -> "BeatCounts":
        sure, second = sure_beats(time_s, probability), time_s.astype(np.intp).clip(0, seconds - 1)
        doubtful = ~sure & (probability > _POSSIBLE)
        return cls(*(np.bincount(second[each], minlength=seconds) for each in (sure, doubtful)))


def sure_beats(
    position: NDArray[np.floating], probability: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """Whether each detection is surely a beat: very probable, or likely and in a steady rhythm."""
    sure = probability > _SURE
    likely = np.flatnonzero(probability > _LIKELY)
    if len(likely) > _STEADY_INTERVALS:
        intervals = np.diff(position[likely])
        alike = abs(np.diff(intervals)) < _STEADY_SHARE * intervals[1:]
        sure[likely[1:-1]] |= without_short_runs(alike, _STEADY_INTERVALS - 1)
    return sure


def noise_seconds(
    quality: Quality, beats: BeatCounts, raised: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each second is noise. A second in `raised` holds VT or VF, and never is."""
    sure, doubtful = beats
    off = per_second(quality.lost)
    gone = off.all(axis=0)
    empty = (sure == 0) & (doubtful == 0)
    height, adrift = _against_nearest_beats(quality, sure > 0, off)
    still = (height < _STILL_SHARE) & empty
    jolt = (height > _JOLT_SHARE) & (quality.noise > 0) & ~gone
    # A slow heart leaves some seconds empty.
    beatless = maximum_filter1d(sure, 3) == 0
    evidence = (
        _SURE_BEAT * np.minimum(sure, 2)
        + _DOUBTFUL_BEAT * np.minimum(doubtful, 2)
        + _NO_BEAT * beatless
        + _NOISE_WEIGHT * quality.noise.clip(*_NOISE_RANGE)
    )
    evidence = np.select([raised, gone | still], [_SURE_BEAT, 0], evidence)
    # A recording has to show a heart before its stillness can be a pause.
    noise = likeliest_ranges(np.r_[2 * _SWITCH_COST, evidence], _SWITCH_COST)[1:]
    noise &= without_short_runs(noise, _SHORTEST_HOLE_S) & ~still & ~gone
    noise |= without_short_runs((sure == 0) & quality.all_noisy & ~still & ~gone, 3)
    # Where noise buries the complexes, a doubtful one is no more than no beat at all.
    hole = empty | (sure == 0) & (quality.noise > 0)
    noise |= without_short_runs(hole & quality.all_noisy & ~still & ~gone, _SHORTEST_HOLE_S)
    noise |= _loose_leads(still, (noise | gone) & ~raised, jolt & ~raised)
    # An amplifier that is recovering from an overload shows no beats either.
    noise |= binary_propagation(still & adrift & ~np.roll(still, 1), mask=still)
    for start, stop in zip(*runs_of(~noise), strict=True):
        if start > 0 and stop < len(noise) and not raised[start:stop].any():
            noise[start:stop] = sure[start:stop].sum() < _FEWEST_ON_ISLAND
    return noise & ~raised


def unreadable_steps(quality: Quality, noise: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Noise, and the time in which every lead is lost, in steps of `STEPS_PER_S`."""
    return quality.lost.all(axis=0) | in_steps(noise)


def _against_nearest_beats(
    quality: Quality, with_beat: NDArray[np.bool_], off: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each second, its height over that of the nearest beats, and whether it is adrift.

    The height is that of the lowest connected lead. A second is adrift if the baseline of every
    connected lead slides as it does after an overload.
    """
    seconds = np.arange(off.shape[1])
    lowest, adrift = np.full(len(seconds), np.nan), np.ones(len(seconds), bool)
    for swing, level, missing in zip(quality.swing_mv, quality.level_mv, off, strict=True):
        beating = np.flatnonzero(with_beat & ~missing)
        if len(beating) < _FEWEST_ON_ISLAND:  # one artefact can pass for a sure beat
            continue
        heights = median_filter(swing[beating], _HEIGHT_BEATS, mode="mirror")
        height = np.interp(seconds, beating, heights)
        lowest = np.fmin(lowest, np.where(missing, np.nan, swing / height))
        padded = np.pad(level, 1, "edge")
        moved_mv = abs(padded[2:] - padded[:-2])
        adrift &= missing | (moved_mv > np.maximum(_ADRIFT_MV, _ADRIFT_SHARE * height))
    return lowest, adrift


def _loose_leads(
    still: NDArray[np.bool_], unreadable: NDArray[np.bool_], jolt: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The still seconds that come from a loose electrode, and so are no pause.

    They follow a jolt or unreadable time, open the recording, or last too long for a pause.
    """
    loose = np.zeros_like(still)
    for start, stop in zip(*runs_of(without_short_runs(still, _SHORTEST_HOLE_S)), strict=True):
        earliest = max(start - _JOLT_S, 0)
        if jolt[earliest:start].any():
            loose[earliest + jolt[earliest:start].argmax() : stop] = True
        elif start == 0 or unreadable[start - 1] or stop - start > _LONGEST_PAUSE_S:
            loose[start:stop] = True
    return loose
