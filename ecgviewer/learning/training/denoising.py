"""Pre-trains holternet's encoder without labels, as a denoising autoencoder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.formats.opening import open_recording
from ecgviewer.learning.training.augmentation import ExcerptSource
from ecgviewer.learning.training.beat_examples import Rows, joined, shuffled, stretch_of
from ecgviewer.learning.training.descent import descend
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet import WaveEncoder
from ecgviewer.networks.holternet_inputs import WAVE_LENGTH
from ecgviewer.networks.layers import compand

_EXCERPT_S = 120
_BATCH = 256
_EXCERPTS_A_ROUND = 100
_ROWS_AN_EXCERPT = 64


class WaveDecoder(nn.Sequential):
    """From the encoder's code to the clean beat and its difference from the usual one."""

    def __init__(self, size: int) -> None:
        super().__init__(nn.Linear(size, 2 * size), nn.SiLU(), nn.Linear(2 * size, 2 * WAVE_LENGTH))

    def loss(self, code: Tensor, clean: Tensor, usual: Tensor) -> Tensor:
        rebuilt = self(code).float()
        return sum(
            nn.functional.smooth_l1_loss(guess, compand(truth, 0.05), beta=0.2)
            for guess, truth in zip(rebuilt.chunk(2, dim=2), (clean, clean - usual), strict=True)
        )


def pretrain(
    encoder: WaveEncoder,
    source: ExcerptSource,
    detector: Detector,
    unlabelled: Sequence[Path],
    steps: int,
) -> None:
    """Half of the excerpts come from the `unlabelled` recordings, if there are any."""
    own = [PreparedRecording.of(open_recording(path)) for path in unlabelled]
    decoder = WaveDecoder(encoder.out.out_features)

    def loss_of(waves: Tensor, usual: Tensor, spread: Tensor, clean: Tensor) -> Tensor:
        return decoder.loss(encoder(waves, usual, spread), clean, usual)

    def batches() -> Iterator[Rows]:
        while True:
            pairs = [_pairs(source, detector, own) for _ in range(_EXCERPTS_A_ROUND)]
            rows = joined(pairs)
            for _ in range(3):
                yield from shuffled([rows], _BATCH, source.rng)

    descend(nn.ModuleList([encoder, decoder]), loss_of, batches(), steps, rate=2e-3)


def _pairs(
    source: ExcerptSource, detector: Detector, own: Sequence[PreparedRecording]
) -> tuple[NDArray[np.float32], ...]:
    """Noisy beats of one lead with their clean selves. The detector finds them, not the labels."""
    rng = source.rng
    if own and rng.random() < 0.5:
        signal = _lead_of(own[rng.integers(len(own))], rng)
    else:
        signal = source.clean(_EXCERPT_S, 1, stretch=1.22).signal_mv
    at = np.rint(detector.find(signal, 0.5)[0]).astype(np.intp).clip(0, signal.shape[1] - 1)
    if len(at) < 20:
        return ()
    stretch = stretch_of(signal, at, np.ones((1, 1), bool))
    # Unusual beats are rare, and are what the encoder is for.
    odds = stretch.likeness[:, 2].astype(float) + 0.1
    chosen = rng.choice(len(at), _ROWS_AN_EXCERPT, p=odds / odds.sum())
    clean, usual, spread, *_ = stretch.rows(chosen)
    noise = np.concatenate([source.noise(8 * WAVE_LENGTH) for _ in range(len(chosen) // 8)])
    noise = noise.reshape(clean.shape)
    level = 0.2 * 30 ** -rng.random((len(chosen), 1, 1), np.float32)
    noisy = clean + level * (noise - noise.mean(axis=2, keepdims=True))
    return noisy, usual, np.hypot(spread, level * rng.random(level.shape, np.float32) / 2), clean


def _lead_of(recording: PreparedRecording, rng: np.random.Generator) -> NDArray[np.float32]:
    start = rng.integers(max(recording.seconds - _EXCERPT_S, 0) + 1) * ANALYSIS_FS
    signal = recording.filtered(start, start + _EXCERPT_S * ANALYSIS_FS)
    return signal[[rng.integers(len(signal))]]
