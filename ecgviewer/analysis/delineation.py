"""From the detector's tracks to waves: their peaks, and then their onsets and ends."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import END, ONSET, PEAK, Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks import detector as rows
from ecgviewer.networks.detector import GOVERNING, RHYTHM_STEP, STEP, Detector
from ecgviewer.networks.rhythm_classes import CLASS_OF

Floats = NDArray[np.float32]
Times = NDArray[np.float64]

#: Two peaks are more than this many steps apart: a beat has 6.4 at 300 bpm.
_APART_STEPS = 4
#: Doubtful P waves are kept, since one at its expected time is still evidence.
_P_CANDIDATE = 0.15
#: The probability from which a spike is one.
_SPIKE = 0.5
#: How many samples an onset or end can lie from where the search for it begins.
_QRS_REACH = 20
_P_REACH = 16
_T_REACH = 80
#: The widest T wave, in samples.
_T_WIDTH = 48
#: A T wave's end is placed only if the detector is this sure of the time before it.
_T_SEEN = 0.6


@dataclass(frozen=True, eq=False)
class Delineation:
    """In samples of the analysis signal."""

    waves: Waves
    #: The detector's probability that each QRS complex is one.
    probability: Floats
    #: Its log odds that each is ventricular or paced.
    ventricular: Floats
    #: As in `Tracks`, of shape (rows, steps of `RHYTHM_STEP`).
    rhythms: Floats

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Delineation":
        """With only these complexes."""
        kept = (self.probability[rows], self.ventricular[rows])
        return Delineation(self.waves.of_beats(rows), *kept, self.rhythms)

    @property
    def position(self) -> Times:
        return self.waves.qrs[:, PEAK]

    @property
    def by_second(self) -> Floats:
        """`rhythms` for each second, with the governing ones as log probabilities above a floor."""
        logits = self._mean_logits()
        logits[GOVERNING] = logits[GOVERNING].log_softmax(0).clamp(min=-10) + 5
        return logits.numpy()

    def probability_of(self, *rhythms: Rhythm) -> Floats:
        """For each second, that one of these governs the ventricles."""
        classes = [CLASS_OF[rhythm] for rhythm in rhythms]
        return self._mean_logits()[GOVERNING].softmax(0)[classes].sum(0).numpy()

    def _mean_logits(self) -> torch.Tensor:
        return torch.from_numpy(self.rhythms).unflatten(1, (-1, ANALYSIS_FS // RHYTHM_STEP)).mean(2)

    @property
    def likely(self) -> NDArray[np.bool_]:
        """The complexes that the detector takes for beats."""
        return self.probability > 0.5


def delineate(detector: Detector, filtered_mv: Floats, threshold: float) -> Delineation:
    """The waves in whole seconds of analysis signal, with every QRS likelier than `threshold`."""
    peaks, segments, rhythms = detector.tracks_of(filtered_mv)
    ventricular = peaks[rows.VENTRICULAR].copy()
    peaks, inside = (torch.from_numpy(track).sigmoid_().numpy() for track in (peaks, segments))
    position, probability = _peaks(peaks[rows.QRS], threshold)
    qrs = _wave_around(inside[rows.IN_QRS], position, _QRS_REACH)
    p_position, p_detection = _peaks(peaks[rows.P_WAVE], _P_CANDIDATE)
    p = _wave_around(inside[rows.IN_P], p_position, _P_REACH)
    t = _t_waves(inside, filtered_mv, qrs, position[probability > 0.5])
    spikes, _ = _peaks(peaks[rows.SPIKE], _SPIKE)
    ventricular = ventricular.take((position // STEP).astype(np.intp), mode="clip")
    return Delineation(Waves(qrs, t, p, p_detection, spikes), probability, ventricular, rhythms)


def beat_positions(detector: Detector, filtered_mv: Floats, threshold: float) -> Times:
    """Only where the QRS complexes are."""
    logits = detector.tracks_of(filtered_mv)[0][rows.QRS]
    return _peaks(torch.from_numpy(logits).sigmoid_().numpy(), threshold)[0]


def _peaks(track: Floats, threshold: float) -> tuple[Times, Floats]:
    probability = np.pad(track, _APART_STEPS)
    score = np.convolve(probability, np.array([0.25, 0.5, 0.25], np.float32), "same")
    steps = np.flatnonzero(probability > threshold)
    around = sliding_window_view(score, 2 * _APART_STEPS + 1)[steps - _APART_STEPS]
    steps = steps[around.argmax(axis=1) == _APART_STEPS]
    near = sliding_window_view(probability, 5)[steps - 2]
    offset = (near * np.arange(-2, 3)).sum(axis=1) / near.sum(axis=1)
    return (steps - _APART_STEPS + offset) * STEP + (STEP - 1) / 2, near.max(axis=1)


def _windows(track: Floats, first: NDArray[np.intp], length: int, step: int) -> Floats:
    """Shape (length, waves): the track from each of `first` on, with its ends held."""
    return track.take(first + step * np.arange(length)[:, None], mode="clip")


def _edge(inside: Floats) -> Times:
    """How far down each of the `_windows` it falls below half its height so far."""
    height, gap = inside.copy(), 1
    while gap < len(height):  # three times as fast as `maximum.accumulate`
        height[gap:], gap = np.maximum(height[gap:], height[:-gap]), 2 * gap
    height += 1e-6
    waves = np.arange(inside.shape[1])
    share = np.zeros((len(inside) + 1, len(waves)), np.float32)
    np.divide(inside, height, out=share[:-1])
    after = np.maximum((share < 0.5).argmax(axis=0), 1)
    high, low = share[after - 1, waves], share[after, waves]
    return after - 1 + ((high - 0.5) / np.maximum(high - low, 1e-6)).clip(0, 1).astype(np.float64)


def _wave_around(inside: Floats, position: Times, reach: int) -> Times:
    at = np.rint(position).astype(np.intp)
    before, after = (_edge(_windows(inside, at, reach, step)) for step in (-1, 1))
    return np.column_stack([at - np.maximum(before, 1), position, at + np.maximum(after, 1)])


def _t_waves(inside: Floats, signal_mv: Floats, qrs: Times, beats: Times) -> Times:
    """`beats` are the positions of the likely complexes, before which any T wave has ended."""
    first = np.ceil(qrs[:, END]).astype(np.intp) + 1
    following = np.append(beats, np.inf)[beats.searchsorted(first)]
    track = _windows(inside[rows.IN_ST_T], first, _T_REACH, 1)
    track *= np.arange(_T_REACH)[:, None] < following - first
    end = first + _edge(track)
    last = np.floor(end).astype(np.intp) - 2
    onset = np.maximum(last - _edge(_windows(inside[rows.IN_T], last, _T_WIDTH, -1)), first)

    # The peak is where the leads together lie furthest from a line between the wave's ends.
    share = np.linspace(0, 1, 24, dtype=np.float32)
    at = np.rint(onset[:, None] + share * (end - onset)[:, None]).astype(np.intp)
    wave = signal_mv.take(at, axis=1, mode="clip")
    wave -= wave[..., :1] + share * (wave[..., -1:] - wave[..., :1])
    energy = np.square(np.square(np.einsum("lbt,lbt->bt", wave, wave))) + 1e-30
    peak = onset + (end - onset) * (energy @ share) / energy.sum(axis=1)

    t = np.empty_like(qrs)
    t[:, ONSET], t[:, PEAK], t[:, END] = onset, peak, end
    t[(track.max(axis=0) < _T_SEEN) | (end - onset < 3)] = np.nan
    return t
