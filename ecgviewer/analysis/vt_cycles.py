"""Finds one complex in each cycle of a VT whose complexes run into one another.

Such a wave has no plain start, so the detector marks now one part of it and now another.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from ecgviewer.analysis.delineation import Delineation, Floats, Times
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.cycles import repetition, turns
from ecgviewer.dsp.hysteresis import bridged, without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS

#: The detector's probability of VT or VF from which a second is measured, and from which its
#: complexes are settled.
_POSSIBLE = 0.02
_LIKELY = 0.5
#: A rhythm is steady if one cycle has this correlation with the next, for so many seconds.
_STEADY = 0.65
_FEWEST_SECONDS = 3
#: A shorter cycle is flutter, in samples: 300 a minute.
_SHORTEST_CYCLE = 26
#: A complex is in step if it lies within this share of a cycle of its place.
_IN_STEP = 0.12
#: The probability from which a complex stands wherever it is; and that which a cycle is given.
_SURE = 0.97
_OF_A_CYCLE = 0.9
#: Half the width of a cycle's QRS complex, in cycles.
_HALF_QRS = 0.25


def with_vt_cycles(found: Delineation, signal_mv: Floats) -> tuple[Delineation, Floats]:
    """The complexes, and two rows for each second that tell the reader how the signal repeats."""
    danger = found.probability_of(Rhythm.VT, Rhythm.VF)
    rows = np.zeros((2, len(danger)), np.float32)
    measured = np.flatnonzero(maximum_filter1d(danger, 5) > _POSSIBLE)
    if not len(measured):
        return found, rows
    likeness, cycle = np.zeros_like(rows)
    likeness[measured], cycle[measured] = repetition(signal_mv, measured)
    # On the scale of the log odds that stand beside them.
    rows[0, measured] = 4 * np.arctanh(likeness[measured].clip(0, 0.97))
    rows[1, measured] = 12 * likeness[measured] * np.log(cycle[measured] / (1.2 * _SHORTEST_CYCLE))
    steady = (danger > _LIKELY) & (likeness > _STEADY) & (cycle >= _SHORTEST_CYCLE)
    steady = without_short_runs(bridged(steady, 1), _FEWEST_SECONDS)
    for first, stop in zip(*runs_of(steady), strict=True):
        lengths = median_filter(cycle[first:stop].clip(_SHORTEST_CYCLE), 5, mode="reflect")
        part = signal_mv[:, first * ANALYSIS_FS : stop * ANALYSIS_FS]
        found = _one_a_cycle(found, first * ANALYSIS_FS, turns(part, lengths.repeat(ANALYSIS_FS)))
    return found, rows


def _one_a_cycle(found: Delineation, start: int, passed: Times) -> Delineation:
    """`passed` are the cycles so far at each sample from `start` on."""
    time = start + np.arange(len(passed))
    rows = np.arange(*found.position.searchsorted(time[[0, -1]]))
    phase, probability = np.interp(found.position[rows], time, passed), found.probability[rows]
    place = np.angle(probability**2 @ np.exp(2j * np.pi * phase)) / (2 * np.pi)
    number = np.rint(phase - place)
    in_step = abs(phase - place - number) < _IN_STEP
    sure = probability > _SURE
    if np.count_nonzero(sure & ~in_step) > np.count_nonzero(sure & in_step) + 1:
        return found  # beats that keep their own time: what repeats is an artefact
    stays = sure | in_step
    every = np.arange(np.ceil(passed[0] + 0.5 - place), passed[-1] - 0.5 - place)
    missing = np.setdiff1d(every, number[stays])
    kept, raised = np.ones(len(found.position), bool), found.probability.copy()
    kept[rows] = stays | ~np.isin(number, every)
    raised[rows[in_step]] = probability[in_step].clip(_OF_A_CYCLE)
    qrs = np.interp(missing[:, None] + place + [-_HALF_QRS, 0, _HALF_QRS], passed, time)
    ventricular = float(np.median(found.ventricular[rows])) if len(rows) else 0.0

    def with_new(old: NDArray, new: NDArray | float) -> NDArray:
        return np.insert(old[kept], found.position[kept].searchsorted(qrs[:, 1]), new, axis=0)

    waves = found.waves
    return Delineation(
        Waves(
            with_new(waves.qrs, qrs),
            with_new(waves.t, np.nan),
            waves.p,
            waves.p_detection,
            waves.spikes,
        ),
        with_new(raised, _OF_A_CYCLE),
        with_new(found.ventricular, ventricular),
        found.rhythms,
    )
