"""Settles the detector's candidates in one piece, by their neighbours and by pacing spikes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.delineation import Delineation
from ecgviewer.core.beats import SAME_BEAT_S, nearest_indices
from ecgviewer.core.spans import runs_of
from ecgviewer.core.waves import PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS, Piece
from ecgviewer.dsp.qrs import REACH, SLACK, centre_offsets, cut_windows, shifted

#: The detector's probability from which a complex is looked at.
FAINTEST = 0.005
#: That from which it is kept without a twin.
_CANDIDATE = 0.08
#: That from which it can be another's twin.
_SURE = 0.99
#: A twin is sought among so many sure beats.
_NEIGHBOURS = 6
#: It differs by less than this share of its energy, within this many samples of its centre.
_TWIN_SHARE = 0.08
_TWIN_REACH = 9
#: The detector misses what lies in so many samples before the signal stops.
_MISSED_AT_END = 36
#: A complex there must lie so many samples inside the signal.
_LEAST_INSIDE = 3
#: It may differ from its twin by this share, since the two are lined up only to a whole sample.
_LAST_TWIN_SHARE = 0.2
#: From this probability on, a complex on a spike is more than that spike.
_MORE_THAN_A_SPIKE = 0.97
#: A paced complex seems to begin at its spike, or up to this many samples before it.
_SPIKE_IN_QRS = 3
#: How many samples the low-pass blurs a spike by, and those around it in which it rings.
_SAME_SPIKE = 6
_SPIKE_RINGING = np.arange(-10, 14)
#: A spike so many samples from any beat has paced none.
_LONE_SPIKE = 56


def with_twins(found: Delineation, signal_mv: NDArray[np.float32]) -> Delineation:
    """A doubtful complex that is the very image of a sure one near it is a beat.

    The detector leans on the P and T wave, and an escape beat may have neither to speak of.
    """
    probability, margin = found.probability.copy(), REACH + SLACK
    sure, doubtful = (np.flatnonzero(rows) for rows in (probability > _SURE, probability <= _SURE))
    if len(sure) >= _NEIGHBOURS and len(doubtful):
        first = (sure.searchsorted(doubtful) - _NEIGHBOURS // 2).clip(0, len(sure) - _NEIGHBOURS)
        rows = np.column_stack([doubtful, sure[first[:, None] + np.arange(_NEIGHBOURS)]])
        needed, places = np.unique(rows, return_inverse=True)
        at = (
            np.rint(found.position[needed])
            .astype(np.intp)
            .clip(margin, signal_mv.shape[1] - margin)
        )
        windows = cut_windows(signal_mv, at, margin, margin)
        starts = margin - _TWIN_REACH + centre_offsets(windows, margin)
        shapes = shifted(windows, starts, 2 * _TWIN_REACH + 1)
        shapes = (shapes - shapes.mean(axis=2, keepdims=True)).reshape(len(at), -1)
        own, others = np.split(shapes[places.reshape(rows.shape)], [1], axis=1)
        alike = ((own - others) ** 2).sum(axis=2) < _TWIN_SHARE * (others**2).sum(axis=2)
        probability[doubtful[alike.sum(axis=1) >= 2]] = _SURE
    kept = probability > _CANDIDATE
    return replace(found, probability=probability).take(kept)


def with_last_beats(found: Delineation, piece: Piece) -> Delineation:
    """The detector misses a complex just before the signal stops, so its twin is sought there."""
    waves, probability, ventricular = found.waves, found.probability, found.ventricular
    starts, stops = runs_of(np.isnan(np.fmax.reduce(piece.raw_mv)))
    for stop in starts[stops - starts > _MISSED_AT_END]:
        row = int(waves.qrs[:, PEAK].searchsorted(stop))
        sure = np.flatnonzero(probability[:row] > _SURE)[-_NEIGHBOURS:]
        at = np.rint(waves.qrs[sure, PEAK]).astype(np.intp)
        sure, at = sure[at > _TWIN_REACH], at[at > _TWIN_REACH]
        if len(sure) < 2:
            continue
        last = int(waves.qrs[:row, PEAK][probability[:row] > 0.5][-1])
        places = range(max(stop - _MISSED_AT_END, last + _MISSED_AT_END), stop - _LEAST_INSIDE)
        misfits = [_misfits(piece.filtered_mv[:, :stop], place, at) for place in places]
        if not misfits or (misfit := np.sort(misfits)[:, 1]).min() > _LAST_TWIN_SHARE:
            continue
        best = int(misfit.argmin())
        twin = int(misfits[best].argmin())
        qrs = np.minimum(waves.qrs[sure[twin]] + places[best] - at[twin], stop - 1)
        row = int(waves.qrs[:, PEAK].searchsorted(qrs[PEAK]))
        t = np.insert(waves.t, row, np.nan, axis=0)
        waves = replace(waves, qrs=np.insert(waves.qrs, row, qrs, axis=0), t=t)
        probability = np.insert(probability, row, _SURE)
        ventricular = np.insert(ventricular, row, ventricular[sure[twin]])
    return Delineation(waves, probability, ventricular, found.rhythms)


def _misfits(signal_mv: NDArray[np.float32], place: int, others: NDArray[np.intp]) -> NDArray:
    """By what share of its energy each of the `others` differs from what is left at `place`."""
    after = min(_TWIN_REACH + 1, signal_mv.shape[1] - place)
    shapes = cut_windows(signal_mv, np.append(others, place), _TWIN_REACH, after)
    shapes = shapes - shapes.mean(axis=2, keepdims=True)
    energy = (shapes[:-1] ** 2).sum(axis=(1, 2)) + 1e-12
    return ((shapes[:-1] - shapes[-1]) ** 2).sum(axis=(1, 2)) / energy


def with_spikes(found: Delineation, sharp: NDArray[np.float64]) -> Delineation:
    """With the spikes of the unfiltered signal beside the detector's, and none of them a beat."""
    waves, sure = found.waves, found.probability > _MORE_THAN_A_SPIKE
    # A notch, or an infant's R wave, is as sharp as a spike, but lies well inside its complex.
    onset, peak, end = np.vstack([waves.qrs[sure], np.full(3, np.inf)]).T
    row = end.searchsorted(sharp)
    sharp = sharp[sharp < np.minimum(onset + _SPIKE_IN_QRS, peak - 1.5)[row]]
    blurred = waves.spikes[_distance(sharp, waves.spikes) > _SAME_SPIKE]
    waves = replace(waves, spikes=np.sort(np.append(sharp, blurred)))
    beats = sure | (_distance(waves.spikes, found.position) > _SAME_SPIKE / 2)
    return replace(found, waves=waves).take(beats)


def without_lone_spikes(piece: Piece, found: Delineation) -> Piece:
    """A spike with no beat would otherwise make an asystole look like noise."""
    spikes = found.waves.spikes
    lone = spikes[_distance(found.position[found.likely], spikes) > _LONE_SPIKE]
    if not len(lone):
        return piece
    signal = piece.filtered_mv.copy()
    at = np.rint(lone).astype(np.intp)[:, None] + _SPIKE_RINGING
    signal[:, at.clip(0, signal.shape[1] - 1)] = 0
    return replace(piece, filtered_mv=signal)


def at_given(found: Delineation, position: NDArray[np.float64]) -> Delineation:
    """Another detector's beats, each with the marks of ours if we have one there."""
    marks, ventricular = np.full((2, len(position), 3), np.nan), np.zeros(len(position), np.float32)
    if (same := _distance(found.position, position) < SAME_BEAT_S * ANALYSIS_FS).any():
        rows = nearest_indices(found.position, position[same])  # type: ignore[arg-type]
        marks[:, same] = found.waves.qrs[rows], found.waves.t[rows]
        ventricular[same] = found.ventricular[rows]
    marks[0, :, PEAK] = position
    waves = replace(found.waves, qrs=marks[0], t=marks[1])
    return Delineation(waves, np.ones(len(position), np.float32), ventricular, found.rhythms)


def _distance(ordered: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each of `times` to the nearest of `ordered`."""
    padded = np.r_[-np.inf, ordered, np.inf]
    after = padded.searchsorted(times)
    return np.minimum(padded[after] - times, times - padded[after - 1])
