"""Noise, lost signal and dangerous rhythms from the signal, and atrial fibrillation from beats."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgviewer.analysis.atrial_rhythm import af_spans
from ecgviewer.analysis.atrial_signal import atrial_log_odds
from ecgviewer.analysis.delineation import Delineation
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.core.waves import END, ONSET
from ecgviewer.dsp.hysteresis import likeliest_ranges, without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S, Piece
from ecgviewer.dsp.quality import STEPS_PER_S, in_steps, lost_steps, per_second, usual_swing_mv
from ecgviewer.dsp.readability import Readings, noise_seconds, sure_beats, unreadable_steps
from ecgviewer.networks.af import AfNet
from ecgviewer.networks.vf import (
    BURIED,
    NOISY,
    TACHYCARDIA,
    VF,
    VfNet,
    danger_log_odds,
    scaled_inputs,
    swing_mv,
)
from ecgviewer.networks.weights import load_network

# Evidence is in log odds a second. A range must gather, beyond the threshold, twice its cost.
_DANGER_THRESHOLD, _DANGER_SWITCH_COST = 0.5, 4.0
_SHORTEST_DANGER_S = 5
#: Beats are dropped in VF and kept in tachycardia, so doubt goes to tachycardia.
_VF_THRESHOLD, _VF_SWITCH_COST = 0.0, 4.0
_BURIED_THRESHOLD, _BURIED_SWITCH_COST = 0.5, 2.0
#: No second counts for more than this, so that none makes or breaks a range alone.
_STRONGEST_EVIDENCE = 4.0
#: Against VF, for a second whose complexes are all distinct.
_DISTINCT_BEATS = 3.0
#: A tachycardia whose complexes are all this sure and this narrow is not ventricular.
_PLAIN_BEAT, _NARROW_S = 0.98, 0.085
#: A burst shorter than this, with noise for as long on either side, is more noise.
_SHORTEST_ALONE_S = 10
#: So is one whose mean frequency is above this. That of real VF is 3 to 7 Hz.
_FASTEST_HZ = 8.0
#: VF is followed through artefact of this length, unless that holds so many sure beats.
_LONGEST_ARTEFACT_S, _BEATS_OF_A_RHYTHM = 20, 5
#: A recording that is mostly noise, with fewer readable beats than this, shows no heart at all.
_FEWEST_BEATS = 10
#: "Mostly noise" is this many times the raised time in a recording, and this share around a burst.
_NOISE_TO_DANGER, _NOISE_AROUND = 3, 0.75
#: The log odds of noise, averaged over these seconds, below which a lead is clean, and above which
#: it is left out for a clean one.
_NOISE_SMOOTHING_S, _CLEAN_BELOW, _OUTDONE_ABOVE = 3, -2, 1

VF_MODEL = RESOURCES / "parts" / "vf.safetensors"
AF_MODEL = RESOURCES / "parts" / "af.safetensors"


@dataclass(frozen=True, eq=False)
class PieceScan:
    """The evidence in one piece, without its margins. Scores are log odds, one a second."""

    readings: Readings
    #: Shape (leads, seconds): noise as tall as the QRS, on a lead that has a cleaner one beside it.
    outdone: NDArray[np.bool_]
    #: Shape (leads, seconds): noise that buries the QRS, or no ECG at all.
    buried: NDArray[np.bool_]
    #: Ventricular tachycardia or fibrillation against any other rhythm.
    danger: NDArray[np.float32]
    #: VF or flutter against tachycardia.
    vf: NDArray[np.float32]
    #: As in `Analysis`.
    atrial: NDArray[np.float16]
    #: The second holds a complex, and none that is doubtful or wide.
    narrow: NDArray[np.bool_]
    #: It looks dangerous, but every lead moves faster than ventricles can.
    too_fast: NDArray[np.bool_]


class RhythmFinder:
    """The two networks. Safe in several threads."""

    def __init__(self, vf_model: Path = VF_MODEL) -> None:
        self._vf = load_network(vf_model, VfNet)[0]
        self._vf.fold_normalisation()
        self._af = load_network(AF_MODEL, AfNet)[0]

    @torch.no_grad()
    def scan(self, piece: Piece, found: Delineation) -> PieceScan:
        """`found` are the detector's candidates in `piece.filtered_mv`."""
        position, probability = found.position, found.probability
        swing = swing_mv(piece.filtered_mv)
        lost = lost_steps(piece.raw_mv, swing)
        off = per_second(lost)
        usual = usual_swing_mv(swing, off)
        signal, height = scaled_inputs(piece.filtered_mv, swing, usual)
        rhythm, noise = self._vf(signal[None], height[None], torch.from_numpy(~off)[None])

        buried = np.array(
            [
                _raised(lead, _BURIED_THRESHOLD, _BURIED_SWITCH_COST)
                for lead in np.where(off, _BURIED_THRESHOLD, noise[0, ..., BURIED].numpy())
            ]
        )
        noisy = uniform_filter1d(noise[0, ..., NOISY].numpy(), _NOISE_SMOOTHING_S, axis=1)
        some_lead_clean = ((noisy < _CLEAN_BELOW) & ~off & ~buried).any(axis=0)
        danger = np.where(off.all(axis=0), -_STRONGEST_EVIDENCE, danger_log_odds(rhythm[0]).numpy())
        least_noise = np.where(off, np.inf, noise[0, ..., BURIED].numpy()).min(axis=0)

        inner = np.s_[..., MARGIN_S:-MARGIN_S]

        sure = sure_beats(position, probability)
        widths = found.waves.qrs[:, END] - found.waves.qrs[:, ONSET]
        narrow = (probability > _PLAIN_BEAT) & (widths < _NARROW_S * ANALYSIS_FS)

        def count(chosen: NDArray[np.bool_]) -> NDArray[np.uint8]:
            seconds = (position[chosen] // ANALYSIS_FS).astype(np.intp).clip(0, off.shape[1] - 1)
            return np.bincount(seconds, minlength=off.shape[1])[inner].astype(np.uint8)

        return PieceScan(
            readings=Readings(
                lost=lost[:, MARGIN_S * STEPS_PER_S : -MARGIN_S * STEPS_PER_S],
                swing_mv=swing[inner],
                level_mv=piece.raw_mv.reshape(*swing.shape, -1).mean(axis=2)[inner],
                noise=least_noise[inner],
                all_noisy=((noisy > 0) | off).all(axis=0)[inner],
                sure_beats=count(sure),
                doubtful_beats=count(~sure),
            ),
            narrow=(count(narrow) > 0) & (count(~narrow) == 0),
            too_fast=_too_fast(piece.filtered_mv, off, danger > 0)[inner],
            outdone=((noisy > _OUTDONE_ABOVE) & some_lead_clean)[inner],
            buried=buried[inner],
            danger=danger[inner],
            vf=(rhythm[0, :, VF] - rhythm[0, :, TACHYCARDIA]).numpy()[inner],
            atrial=atrial_log_odds(piece.filtered_mv, found, least_noise)[inner],
        )

    def af_spans(
        self,
        atrial: NDArray[np.float16],
        samples: NDArray[np.int64],
        ventricular: NDArray[np.bool_],
        spans: Sequence[Span],
        fs: float,
        n_samples: int,
    ) -> list[Span]:
        """AF and flutter among the beats at `samples`, outside the signal's own `spans`."""
        return af_spans(self._af, samples, ventricular, atrial, spans, fs, n_samples)


@cache
def shipped_finder() -> RhythmFinder:
    return RhythmFinder()


def signal_findings(
    scans: Sequence[PieceScan], fs: float, n_samples: int
) -> tuple[NDArray[np.bool_], list[Span]]:
    """`Analysis.lead_usable`, and the unreadable, VF and VT spans, from all pieces in order."""

    def whole(parts: Sequence[object], name: str) -> NDArray:
        return np.concatenate([getattr(part, name) for part in parts], axis=-1)

    pieces = [scan.readings for scan in scans]
    readings = Readings(*(whole(pieces, field.name) for field in fields(Readings)))
    alarming = np.where(whole(scans, "narrow"), -_STRONGEST_EVIDENCE, whole(scans, "danger"))
    danger = without_short_runs(
        _raised(alarming, _DANGER_THRESHOLD, _DANGER_SWITCH_COST), _SHORTEST_DANGER_S
    )
    danger = _carried_on(danger, alarming, readings.sure_beats)
    # VF is not noise, however much it looks like it.
    noise = noise_seconds(readings, danger)
    trembling = whole(scans, "too_fast") & (readings.doubtful_beats > 0)
    if (alone := _look_alikes(danger, noise, trembling, readings.sure_beats)).any():
        danger &= ~alone
        noise = noise_seconds(readings, danger) | alone
    unreadable = unreadable_steps(readings, noise)

    distinct = (readings.sure_beats > 0) & (readings.doubtful_beats == 0)
    evidence = whole(scans, "vf") - _DISTINCT_BEATS * distinct
    vf = np.zeros_like(danger)
    for start, stop in zip(*runs_of(danger), strict=True):
        vf[start:stop] = _raised(evidence[start:stop], _VF_THRESHOLD, _VF_SWITCH_COST)

    spans = [
        *_spans(unreadable, SpanKind.UNREADABLE, fs, n_samples),
        *_spans(in_steps(vf) & ~unreadable, SpanKind.VF, fs, n_samples),
        *_spans(in_steps(danger & ~vf) & ~unreadable, SpanKind.VT, fs, n_samples),
    ]
    poor = (whole(scans, "buried") | whole(scans, "outdone")) & ~danger
    return ~(per_second(readings.lost | unreadable) | poor), sorted(spans)


def _too_fast(
    signal_mv: NDArray[np.float32], off: NDArray[np.bool_], judged: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    seconds, fast = signal_mv.reshape(*off.shape, -1)[:, judged], np.zeros_like(judged)
    slope = np.diff(seconds).std(axis=2) * ANALYSIS_FS
    fast[judged] = ((slope > 2 * np.pi * _FASTEST_HZ * seconds.std(axis=2)) | off[:, judged]).all(0)
    return fast


def _carried_on(
    danger: NDArray[np.bool_], log_odds: NDArray, sure: NDArray[np.uint8]
) -> NDArray[np.bool_]:
    """VF does not end in artefact. Until a rhythm is back, fainter signs of it are enough."""
    carried, signs = danger.copy(), without_short_runs(log_odds > 0, 2)
    for start, stop in zip(*runs_of(danger), strict=True):
        while stop - start >= _SHORTEST_ALONE_S and stop < len(danger):
            ahead = slice(stop, stop + _LONGEST_ARTEFACT_S)
            beatless = np.cumsum(sure[ahead]) < _BEATS_OF_A_RHYTHM
            if not len(found := np.flatnonzero(signs[ahead] & beatless & ~carried[ahead])):
                break
            carried[stop : (stop := stop + found[-1] + 1)] = True
    return carried


def _look_alikes(
    danger: NDArray[np.bool_],
    noise: NDArray[np.bool_],
    trembling: NDArray[np.bool_],
    sure: NDArray[np.uint8],
) -> NDArray[np.bool_]:
    """The raised seconds that are more of the noise around them, or a short burst of tremor."""
    if sure[~noise].sum() < _FEWEST_BEATS and noise.sum() > _NOISE_TO_DANGER * danger.sum():
        return danger.copy()
    alone, reach = np.zeros_like(danger), _SHORTEST_ALONE_S
    for start, stop in zip(*runs_of(danger), strict=True):
        around = np.r_[noise[max(start - reach, 0) : start], noise[stop : stop + reach]]
        in_noise = len(around) >= reach and around.mean() > _NOISE_AROUND
        alone[start:stop] = stop - start < reach and (
            in_noise or trembling[start:stop].mean() > 0.5
        )
    return alone


def _raised(log_odds: NDArray, threshold: float, switch_cost: float) -> NDArray[np.bool_]:
    evidence = np.clip(log_odds - threshold, -_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE)
    if not (evidence > 0).any():
        return np.zeros(len(evidence), bool)
    return likeliest_ranges(evidence, switch_cost)


def _spans(steps: NDArray[np.bool_], kind: SpanKind, fs: float, n_samples: int) -> list[Span]:
    edges = np.minimum(np.round(np.array(runs_of(steps)) * fs / STEPS_PER_S), n_samples)
    # The step that holds the last sample is partly beyond the end, which is no loss of signal.
    last_start = n_samples - fs / STEPS_PER_S
    return [Span(int(start), int(stop), kind) for start, stop in edges.T if start <= last_start]
