"""The detector's batches: windows of marked recordings, with what it should say of them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import IN_P, P_WAVE, STEP, levelled
from ecgviewer.training.material import Material
from ecgviewer.training.recordings import Odds, RecordingSource, without_unseen_pacing
from ecgviewer.training.supply import Chunk, Pool, chunks
from ecgviewer.training.waves.targets import targets_of

_WINDOW_S = 20
_WINDOWS_A_RECORDING = 2
#: The leads of the batches in one round. Many leads cost more and teach less.
_LEADS = (1, 2, 1, 2, 1, 2, 3, 1, 2, 8)
#: So many leads of windows make a batch, and one window in so many is new.
_BATCH_LEADS = 64
_SHOWINGS = 5
_ODDS = Odds(
    scripted=0.33,
    timed=0.03,
    holter=0.16,
    delineated=0.17,
    short=0.25,
    alarm=0.025,
    dangerous=0.025,
    arrest=0.018,
    beatless=0.007,
)
#: No reader could see every P wave through noise of this `noise_ratio`.
_HIDING_P = 0.4


def batches(material: Material, rng: np.random.Generator) -> Iterator[tuple[Tensor, ...]]:
    """The signal, with leads turned at random, and then the targets."""
    _ = material.stock  # made once, and not on each core
    pools: dict[int, Pool] = defaultdict(Pool)
    for chunk in chunks(partial(_chunks, material), rng):
        leads = chunk[0].shape[1]
        pools[leads].add(chunk)
        signal, *targets = pools[leads].drawn(min(_batch_size(leads), 2 * len(pools[leads])))
        signs = torch.randint(2, (*signal.shape[:2], 1), device=signal.device) * 2.0 - 1
        yield signal * signs, *targets


def _batch_size(leads: int) -> int:
    return _BATCH_LEADS // max(leads, 2)


def _chunks(material: Material, rng: np.random.Generator) -> Iterator[Chunk]:
    source = RecordingSource(material, _ODDS, rng)
    while True:
        leads, windows = int(rng.choice(_LEADS)), list[tuple[NDArray, ...]]()
        while len(windows) < _batch_size(leads) // _SHOWINGS:
            windows += _windows(source, leads, rng)
        yield [np.stack(column) for column in zip(*windows, strict=True)]


def _windows(
    source: RecordingSource, leads: int, rng: np.random.Generator
) -> Iterator[tuple[NDArray, ...]]:
    excerpt, ratio = source.draw(_WINDOW_S * _WINDOWS_A_RECORDING, leads)
    count = max(len(ratio) // _WINDOW_S, 1)
    spare_s = len(ratio) - count * _WINDOW_S
    start_s = int(rng.integers(min(spare_s, 0), max(spare_s, 0) + 1))
    if spare_s:
        excerpt = excerpt.part(start_s * ANALYSIS_FS, count * _WINDOW_S)
    peaks, segments, atria, rhythm = targets_of(without_unseen_pacing(excerpt))
    hidden = ratio.take(start_s + np.arange(count * _WINDOW_S), mode="clip") > _HIDING_P
    peaks[P_WAVE, hidden.repeat(ANALYSIS_FS // STEP) & (peaks[P_WAVE] > 0)] = np.nan
    segments[IN_P, hidden.repeat(ANALYSIS_FS)] = np.nan
    halves = [a.astype(np.float16) for a in (levelled(excerpt.signal_mv), peaks, segments, atria)]
    return zip(*(np.split(a, count, axis=-1) for a in (*halves, rhythm)), strict=True)
