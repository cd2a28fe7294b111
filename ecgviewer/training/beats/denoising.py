"""Pre-trains holternet's encoders without labels, as denoising autoencoders."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.analysis.delineation import beat_positions
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.inputs import WAVE_LENGTH
from ecgviewer.networks.holternet.network import WaveEncoder, views_of
from ecgviewer.networks.layers import compand
from ecgviewer.training.beats.beat_examples import block_of
from ecgviewer.training.beats.excerpts import ExcerptSource
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.descent import descend

_EXCERPT_S = 120
_BATCH = 1024
_EXCERPTS_A_ROUND = 200
_ROWS_AN_EXCERPT = 128


class WaveDecoder(nn.Sequential):
    """Rebuilds the clean beat, and its difference from the usual one, from the encoder's code."""

    def __init__(self, size: int) -> None:
        super().__init__(nn.Linear(size, 2 * size), nn.SiLU(), nn.Linear(2 * size, 2 * WAVE_LENGTH))

    def loss(self, code: Tensor, clean: Tensor) -> Tensor:
        return nn.functional.smooth_l1_loss(self(code).float(), compand(clean, 0.05), beta=0.2)


def pretrain(
    encoders: Sequence[WaveEncoder],
    source: ExcerptSource,
    detector: Detector,
    unlabelled: Sequence[Path],
    steps: int,
    checkpoint: Checkpoint | None,
) -> None:
    """Train the encoders to denoise beats. Half the excerpts come from `unlabelled`, if any."""
    own = [PreparedRecording.of(open_recording(path)) for path in unlabelled]
    decoders = [WaveDecoder(encoder.out.out_features) for encoder in encoders]

    def loss_of(waves: Tensor, difference: Tensor, spread: Tensor, clean: Tensor) -> Tensor:
        # Each beat is its own only look-alike: the mean of others would give the answer away.
        views = views_of(waves, difference, difference, spread)
        pairs = zip(encoders, decoders, strict=True)
        return torch.stack(
            [decoder.loss(encoder(views), clean) for encoder, decoder in pairs]
        ).mean()

    def batches() -> Iterator[tuple[Tensor, ...]]:
        while True:
            excerpts = min(_EXCERPTS_A_ROUND, 8 + 3 * steps)
            parts = filter(None, (_pairs(source, detector, own) for _ in range(excerpts)))
            columns = [torch.from_numpy(np.concatenate(each)) for each in zip(*parts, strict=True)]
            for _ in range(3):
                order = torch.from_numpy(source.rng.permutation(len(columns[0])))
                for rows in order.tensor_split(max(len(order) // _BATCH, 1)):
                    yield tuple(column[rows] for column in columns)

    trained = nn.ModuleList([*encoders, *decoders])
    descend(trained, loss_of, batches(), steps, 6e-3, muon=True, checkpoint=checkpoint)


def _pairs(
    source: ExcerptSource, detector: Detector, own: Sequence[PreparedRecording]
) -> tuple[NDArray[np.float32], ...]:
    """Noisy beats of one lead, each with its clean copy, found by the detector without labels."""
    rng = source.rng
    if own and rng.random() < 0.5:
        signal = _lead_of(own[int(rng.integers(len(own)))], rng)
    else:
        signal = source.clean(1).signal_mv
    at = np.rint(beat_positions(detector, signal, 0.5)).astype(np.intp).clip(0, signal.shape[1] - 1)
    if len(at) < 8:
        return ()
    block = block_of(signal, at, np.ones((1, 1), bool))
    # Unusual beats are rare, and are what the encoder is for.
    odds = block.likeness[:, 2].astype(float) + 0.1
    chosen = rng.choice(len(at), min(len(at) // 8 * 8, _ROWS_AN_EXCERPT), p=odds / odds.sum())
    clean, difference, _, spread, *_ = block.rows(chosen)
    noise = np.concatenate(
        [source.noise.recorded(8 * WAVE_LENGTH) for _ in range(len(chosen) // 8)]
    )
    noise = noise.reshape(clean.shape)
    level = 0.2 * 30 ** -rng.random((len(chosen), 1, 1), np.float32)
    noise = level * (noise - noise.mean(axis=2, keepdims=True))
    spread = np.hypot(spread, level * rng.random(level.shape, np.float32) / 2)
    return clean + noise, difference + noise, spread, np.concatenate([clean, difference], axis=2)


def _lead_of(recording: PreparedRecording, rng: np.random.Generator) -> NDArray[np.float32]:
    start = int(rng.integers(max(recording.seconds - _EXCERPT_S, 0) + 1)) * ANALYSIS_FS
    signal = recording.filtered(start, start + _EXCERPT_S * ANALYSIS_FS)
    return signal[[rng.integers(len(signal))]]
