"""Noise, lost signal and dangerous rhythms from the signal, and atrial fibrillation from beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import binary_propagation, uniform_filter1d

from ecgviewer.core.product import RESOURCES
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.dsp.p_waves import p_wave_likeness
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S, Piece
from ecgviewer.dsp.quality import STEPS_PER_S, lost_steps, per_second, usual_swing_mv
from ecgviewer.dsp.stretches import bridged, likeliest_stretches, without_short_runs
from ecgviewer.learning.fibrillation import PWaves, af_spans
from ecgviewer.learning.weights import load_network
from ecgviewer.networks.af import AfNet
from ecgviewer.networks.vf import (
    BURIED,
    FIBRILLATION,
    NOISY,
    TACHYCARDIA,
    VfNet,
    danger_log_odds,
    scaled_inputs,
    swing_mv,
)

# Evidence is in log odds a second. A stretch must gather, beyond the threshold, twice its cost.
_DANGER_THRESHOLD, _DANGER_SWITCH_COST = 0.5, 4.0
_SHORTEST_DANGER_S = 5
#: Beats are dropped in fibrillation and kept in tachycardia, so doubt goes to tachycardia.
_FIBRILLATION_THRESHOLD, _FIBRILLATION_SWITCH_COST = 0.0, 4.0
_BURIED_THRESHOLD, _BURIED_SWITCH_COST = 0.5, 2.0
#: No second counts for more than this, so that none makes or breaks a stretch alone.
_STRONGEST_EVIDENCE = 4.0
#: Islands this short between unreadable stretches are not worth reading.
_LONGEST_ISLAND_S = 2
#: A second below this share of the usual height holds no beat.
_QUIET_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class PieceScan:
    """The evidence in one piece, without its margins. Scores are log odds, one a second."""

    #: Shape (leads, steps of `STEPS_PER_S`).
    lost: NDArray[np.bool_]
    #: Shape (leads, seconds): noise as tall as the QRS, on a lead that has a cleaner one beside it.
    outdone: NDArray[np.bool_]
    #: Shape (leads, seconds): noise that buries the QRS, or no ECG at all.
    buried: NDArray[np.bool_]
    #: Every lead is too still to hold a beat.
    quiet: NDArray[np.bool_]
    #: Ventricular tachycardia or fibrillation against any other rhythm.
    danger: NDArray[np.float32]
    #: Fibrillation or flutter against tachycardia.
    fibrillation: NDArray[np.float32]
    p_waves: PWaves


class RhythmFinder:
    """The two networks. Safe in several threads."""

    def __init__(self, vf_model: Path = RESOURCES / "parts" / "vf.safetensors") -> None:
        self._vf = load_network(vf_model, VfNet)[0]
        self._af = load_network(RESOURCES / "parts" / "af.safetensors", AfNet)[0]

    @torch.no_grad()
    def scan(self, piece: Piece, beats: NDArray[np.integer]) -> PieceScan:
        """`beats` are increasing indices into `piece.filtered_mv`."""
        swing = swing_mv(piece.filtered_mv)
        lost = lost_steps(piece.raw_mv, swing)
        off = per_second(lost)
        usual = usual_swing_mv(swing, off)
        signal, height = scaled_inputs(piece.filtered_mv, swing, usual)
        rhythm, noise = self._vf(signal[None], height[None], torch.from_numpy(~off)[None])

        buried = np.array(
            [
                _stretches(lead, _BURIED_THRESHOLD, _BURIED_SWITCH_COST)
                for lead in np.where(off, _BURIED_THRESHOLD, noise[0, ..., BURIED].numpy())
            ]
        )
        noisy = uniform_filter1d(noise[0, ..., NOISY].numpy(), 3, axis=1)
        some_lead_clean = ((noisy < -2) & ~off & ~buried).any(axis=0)
        danger = np.where(off.all(axis=0), -_STRONGEST_EVIDENCE, danger_log_odds(rhythm[0]).numpy())

        beats, likeness = p_wave_likeness(piece.filtered_mv, beats)
        time_s = beats / ANALYSIS_FS - MARGIN_S
        own = (time_s >= 0) & (time_s < piece.seconds)
        inner = np.s_[..., MARGIN_S:-MARGIN_S]
        return PieceScan(
            lost=lost[:, MARGIN_S * STEPS_PER_S : -MARGIN_S * STEPS_PER_S],
            outdone=((noisy > 1) & some_lead_clean)[inner],
            buried=buried[inner],
            quiet=((swing < _QUIET_SHARE * usual) | off | buried).all(axis=0)[inner],
            danger=danger[inner],
            fibrillation=(rhythm[0, :, FIBRILLATION] - rhythm[0, :, TACHYCARDIA]).numpy()[inner],
            p_waves=PWaves(piece.start_s + time_s[own], likeness[own]),
        )

    def af_spans(
        self,
        scans: Sequence[PieceScan],
        samples: NDArray[np.int64],
        ventricular: NDArray[np.bool_],
        spans: Sequence[Span],
        fs: float,
        n_samples: int,
    ) -> list[Span]:
        """Atrial fibrillation among the beats at `samples`, outside the signal's own `spans`."""
        p_waves = PWaves.joined([scan.p_waves for scan in scans])
        return af_spans(self._af, samples, ventricular, p_waves, spans, fs, n_samples)


def signal_findings(
    scans: Sequence[PieceScan], fs: float, n_samples: int
) -> tuple[NDArray[np.bool_], list[Span]]:
    """`Analysis.lead_usable`, and the unreadable, VF and VT spans, from all pieces in order."""

    def whole(name: str) -> NDArray:
        return np.concatenate([getattr(scan, name) for scan in scans], axis=-1)

    lost, buried = whole("lost"), whole("buried")
    danger = without_short_runs(
        _stretches(whole("danger"), _DANGER_THRESHOLD, _DANGER_SWITCH_COST), _SHORTEST_DANGER_S
    )
    fibrillation = np.zeros_like(danger)
    evidence = whole("fibrillation")
    for start, stop in zip(*runs_of(danger), strict=True):
        fibrillation[start:stop] = _stretches(
            evidence[start:stop], _FIBRILLATION_THRESHOLD, _FIBRILLATION_SWITCH_COST
        )

    # Fibrillation is not noise, however much it looks like it.
    buried &= ~danger
    unreadable = _unreadable_steps(lost, buried, whole("quiet"), danger)
    spans = [
        *_spans(unreadable, SpanKind.UNREADABLE, fs, n_samples),
        *_spans(_in_steps(fibrillation) & ~unreadable, SpanKind.VF, fs, n_samples),
        *_spans(_in_steps(danger & ~fibrillation) & ~unreadable, SpanKind.VT, fs, n_samples),
    ]
    unusable = per_second(lost | unreadable) | buried | (whole("outdone") & ~danger)
    return ~unusable, sorted(spans)


def _unreadable_steps(
    lost: NDArray[np.bool_],
    buried: NDArray[np.bool_],
    quiet: NDArray[np.bool_],
    danger: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    gone = lost.all(axis=0)
    noise = (lost | _in_steps(buried)).all(axis=0) & ~gone
    noise = bridged(noise, _LONGEST_ISLAND_S * STEPS_PER_S)
    # The hiss of a loose lead passes for a pause until it has gone on for a while.
    noise = binary_propagation(noise, mask=noise | _in_steps(quiet))
    return gone | (noise & ~_in_steps(danger))


def _stretches(log_odds: NDArray, threshold: float, switch_cost: float) -> NDArray[np.bool_]:
    evidence = np.clip(log_odds - threshold, -_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE)
    if not (evidence > 0).any():
        return np.zeros(len(evidence), bool)
    return likeliest_stretches(evidence, switch_cost)


def _in_steps(seconds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return seconds.repeat(STEPS_PER_S, axis=-1)


def _spans(steps: NDArray[np.bool_], kind: SpanKind, fs: float, n_samples: int) -> list[Span]:
    edges = np.minimum(np.round(np.array(runs_of(steps)) * fs / STEPS_PER_S), n_samples)
    # The step that holds the last sample is partly beyond the end, which is no loss of signal.
    last_start = n_samples - fs / STEPS_PER_S
    return [Span(int(start), int(stop), kind) for start, stop in edges.T if start <= last_start]
