"""Which leads and seconds can be read, and which look like VT or VF."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgviewer.core.product import RESOURCES
from ecgviewer.dsp.hysteresis import likeliest_ranges
from ecgviewer.dsp.prepared import MARGIN_S, Piece
from ecgviewer.dsp.quality import STEPS_PER_S, lost_steps, per_second, usual_swing_mv
from ecgviewer.dsp.readability import Quality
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

VF_MODEL = RESOURCES / "parts" / "vf.safetensors"

#: In log odds a second. A buried range must gather, beyond the threshold, twice the switch cost.
_BURIED_THRESHOLD = 0.5
_BURIED_SWITCH_COST = 2.0
#: No second counts for more than this, so that none makes or breaks a range alone.
_STRONGEST_EVIDENCE = 4.0
_NOISE_SMOOTHING_S = 3
#: The log odds of noise below which a lead is clean, and above which it is left out for such a one.
_CLEAN_BELOW = -2
_OUTDONE_ABOVE = 1
#: Those of a lead that is off.
_OFF = 9.0


@dataclass(frozen=True, eq=False)
class Signs:
    """What the `vf` network says of each second, in log odds; time is the last axis."""

    #: VT or VF against any other rhythm, and VF against VT.
    danger: NDArray[np.float32]
    vf: NDArray[np.float32]
    #: On the cleanest lead: noise as tall as the QRS, and noise that buries it.
    noisy: NDArray[np.float32]
    buried: NDArray[np.float32]
    #: For each lead, True where it is buried, or noisy beside a clean one.
    poor: NDArray[np.bool_]

    @property
    def rows(self) -> NDArray[np.float32]:
        return np.stack([self.danger, self.vf, self.noisy, self.buried])


@cache
def vf_network(path: Path = VF_MODEL) -> VfNet:
    """Loaded once, and safe in several threads."""
    network = load_network(path, VfNet)[0]
    network.fold_normalisation()
    return network


@torch.no_grad()
def signs_of(
    network: VfNet,
    filtered_mv: NDArray[np.float32],
    swing: NDArray[np.float32],
    off: NDArray[np.bool_],
) -> Signs:
    """`swing` is `swing_mv`, and `off` is True for each second in which a lead is lost."""
    signal, height = scaled_inputs(filtered_mv, swing, usual_swing_mv(swing, off))
    (rhythm,), (noise,) = network(signal[None], height[None], torch.from_numpy(~off)[None])
    burying = noise[..., BURIED].numpy()
    buried = np.array([_buried(lead) for lead in np.where(off, _BURIED_THRESHOLD, burying)])
    noisy = uniform_filter1d(noise[..., NOISY].numpy(), _NOISE_SMOOTHING_S, axis=1)
    some_lead_clean = ((noisy < _CLEAN_BELOW) & ~off & ~buried).any(axis=0)
    return Signs(
        np.where(off.all(axis=0), -_OFF, danger_log_odds(rhythm).numpy()),
        (rhythm[:, VF] - rhythm[:, TACHYCARDIA]).numpy(),
        np.where(off, _OFF, noisy).min(axis=0),
        np.where(off, _OFF, burying).min(axis=0),
        buried | (noisy > _OUTDONE_ABOVE) & some_lead_clean,
    )


def _buried(log_odds: NDArray[np.float32]) -> NDArray[np.bool_]:
    evidence = np.clip(log_odds - _BURIED_THRESHOLD, -_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE)
    if not (evidence > 0).any():
        return np.zeros(len(evidence), bool)
    return likeliest_ranges(evidence, _BURIED_SWITCH_COST)


def judged(network: VfNet, piece: Piece) -> tuple[Signs, Quality]:
    """For a piece without its margins."""
    swing = swing_mv(piece.filtered_mv)
    lost = lost_steps(piece.raw_mv, swing)
    inner = np.s_[..., MARGIN_S:-MARGIN_S]
    whole = signs_of(network, piece.filtered_mv, swing, per_second(lost))
    signs = Signs(*(column[inner] for column in vars(whole).values()))
    return signs, Quality(
        lost=lost[:, MARGIN_S * STEPS_PER_S : -MARGIN_S * STEPS_PER_S],
        swing_mv=swing[inner],
        level_mv=piece.raw_mv.reshape(*swing.shape, -1).mean(axis=2)[inner],
        noise=signs.buried,
        all_noisy=signs.noisy > 0,
    )


def joined(parts: Sequence[Quality]) -> Quality:
    """Those of consecutive pieces as one."""
    names = [field.name for field in fields(Quality)]
    return Quality(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names))
