"""holternet's input: each beat beside the patient's usual beat, lead by lead."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.dsp.prepared import PreparedRecording, usable_at
from ecgviewer.dsp.qrs import SLACK, centre_offsets, detrended, shifted
from ecgviewer.dsp.reversal import polarities
from ecgviewer.networks.holternet.context import CONTEXT_BEATS, Floats, context_of, log_intervals

#: A beat is seen from 0.36 s before its centre to 0.39 s after.
WAVE_LENGTH = 96
_CENTRE = 46
#: The window to cut around a mark, which leaves room to centre the beat.
BEFORE = _CENTRE + SLACK + 2
AFTER = WAVE_LENGTH - _CENTRE + SLACK + 3
LEAD_FACTS = 12
#: Of more leads than this, the clearest are used.
MAX_LEADS = 3
#: The most beats that are worked out together.
BLOCK_BEATS = 2048

_P_WAVE = slice(12, 37)
_QRS = slice(35, 61)
_T_WAVE = slice(61, 92)
#: This many beats in a row share one usual beat, the median of `_VOTERS` around them.
_BLOCK = 32
_VOTERS = 31
_FEWEST_VOTERS = 3


class BeatBlock:
    """Consecutive beats, from `windows` (beats, leads, time) cut around the samples `at`."""

    def __init__(
        self,
        windows: Floats,
        at: NDArray[np.intp],
        usable: NDArray[np.bool_],
        conducted: NDArray[np.bool_] | None = None,
        stand_ins: Floats | None = None,
    ) -> None:
        """The usual beat is made of `conducted` ones, or of `stand_ins` from elsewhere."""
        waves, offsets = _centred(windows if usable.all() else windows * usable[..., None], windows)
        intervals = log_intervals(at.astype(np.float64) + offsets)
        if ((signs := polarities(waves, intervals[:-1])) < 0).any():
            waves *= signs[:, :, None]
        if stand_ins is None:
            voters = _voters(intervals[:-1], conducted)
            usual, spread = _usual_beats(waves[voters], usable[voters])
        else:
            votes = _centred(stand_ins, stand_ins)[0][None]
            one = _usual_beats(votes, np.ones(votes.shape[:3], bool))
            usual, spread = (each.repeat(-(-len(at) // _BLOCK), axis=0) for each in one)

        qrs = usual[:, :, _QRS]
        height = np.ptp(qrs, axis=2)
        tallest = np.maximum(height.max(axis=1, keepdims=True), 0.02)
        scale = 1 / np.maximum(height, 0.3 * tallest)[:, :, None]
        # Every lead is turned so that its usual beat points up: polarity then cannot matter.
        points_down = (qrs * qrs * qrs).sum(axis=2, keepdims=True) < 0
        turned = np.where(points_down, -scale, scale)
        self._block = np.arange(len(at)) // _BLOCK
        self._usual, self._spread = usual * turned, spread * scale
        self._waves = np.multiply(waves, turned[self._block] * usable[:, :, None], out=waves)
        self._usable = usable

        self._lead_facts, trust = self._compare(height / tallest)
        weights = trust / trust.sum(axis=1, keepdims=True)
        self.likeness = np.einsum("blf,bl->bf", self._lead_facts[:, :, :4], weights)
        complexes = self._waves[:, :, _QRS] * np.sqrt(weights)[:, :, None]
        self._difference = self._waves - self._usual[self._block]
        self._difference[~usable] = 0
        self._context, self._kin = context_of(
            intervals, complexes.reshape(len(at), -1), self.likeness, self._difference
        )

    def _compare(self, height_share: Floats) -> tuple[Floats, Floats]:
        """`LEAD_FACTS` numbers for each beat and lead, and how far to trust that lead there."""
        block, waves = self._block, self._waves
        usual_p, own_p = detrended(self._usual[:, :, _P_WAVE]), detrended(waves[:, :, _P_WAVE])
        p_energy = _energy(usual_p)[block] + 2e-5
        p_match = _energy(own_p, usual_p[block])
        p_error = abs(_energy(own_p) - 2 * p_match + p_energy)
        usual_qrs, own_qrs = self._usual[:, :, _QRS], waves[:, :, _QRS]
        qrs_energy, own_energy = _energy(usual_qrs)[block] + 1e-3, _energy(own_qrs) + 1e-3
        qrs_match = _energy(own_qrs, usual_qrs[block])
        t_error = _energy(waves[:, :, _T_WAVE] - self._usual[:, :, _T_WAVE][block])
        last, following = _neighbours(p_error)
        noise = np.minimum(last, following) + _energy(self._spread)[block]
        facts = [
            (p_match / p_energy).clip(-2, 3) - 0.5,
            np.log(p_error / p_energy + 0.02) / 3,
            2 * np.sqrt(abs(1 - qrs_match / np.sqrt(own_energy * qrs_energy))),
            np.log(own_energy / qrs_energy).clip(-3, 3),
            _energy(own_p, _neighbours(own_p)[0]) / (_energy(own_p) + p_energy),
            *(np.log(energy + 1e-5) / 3 + 2 for energy in (p_energy, t_error, last, following)),
            np.log(noise + 1e-5) / 3 + 2,
            height_share[block],
            self._usable,
        ]
        stacked = np.stack(facts, axis=2, dtype=np.float32).clip(-6, 6) * self._usable[:, :, None]
        trust = (height_share[block] + 0.01) * self._usable / (np.sqrt(noise) + 0.02)
        return stacked, trust.astype(np.float32, copy=False)

    def rows(self, beats: NDArray[np.intp] | slice) -> tuple[Floats, ...]:
        """The arguments of `HolterNet.forward`, but for what the waves and the rhythm add."""
        return (
            self._waves[beats],
            self._difference[beats],
            self._kin[beats],
            self._spread[self._block[beats]],
            self._lead_facts[beats],
            self._context[beats],
        )


def _centred(judged: Floats, windows: Floats) -> tuple[Floats, Floats]:
    """The `windows` lined up by the complexes in `judged`, and how far each was moved."""
    offsets = centre_offsets(judged, BEFORE)
    waves = shifted(windows, BEFORE - _CENTRE + offsets, WAVE_LENGTH)
    waves -= waves[:, :, 8:72].mean(axis=2, keepdims=True)
    return waves, offsets


def _voters(intervals: Floats, conducted: NDArray[np.bool_] | None) -> NDArray[np.intp]:
    """For each block, the rows of the beats whose median is its usual beat.

    They are spread over the nearest `conducted` beats. Only those that are not early have a vote,
    so ectopic beats do not become the usual beat even in bigeminy.
    """
    rows = np.arange(len(intervals)) if conducted is None else np.flatnonzero(conducted)
    width = min(2 * CONTEXT_BEATS - _BLOCK, len(rows))
    starts = rows.searchsorted(np.arange(0, len(intervals), _BLOCK)) + (_BLOCK - width) // 2
    near = rows[starts.clip(0, len(rows) - width)[:, None] + np.arange(width)]
    around = intervals[near]
    on_time = around >= np.sort(around)[:, [int(0.65 * width)]] - 0.13
    ranks = (on_time.sum(axis=1, keepdims=True) * (np.arange(_VOTERS) + 0.5) / _VOTERS).astype(int)
    chosen = np.take_along_axis(np.argsort(~on_time, stable=True), ranks, axis=1)
    return np.take_along_axis(near, chosen, axis=1)


def _usual_beats(votes: Floats, usable: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The median of each block's `votes` (blocks, voters, leads, time), and their scatter."""
    valid = usable.transpose(0, 2, 1)
    valid |= ~valid.any(axis=2, keepdims=True)
    votes = votes.transpose(0, 2, 1, 3)
    votes[~valid] = np.inf
    votes = np.ascontiguousarray(votes.mT)
    blocks, leads = np.indices(valid.shape[:2])
    middle = (blocks, leads, slice(None), valid.sum(axis=2) // 2)
    votes.sort()
    usual = votes[middle]
    votes -= usual[..., None]
    np.abs(votes, out=votes).sort()
    return usual, votes[middle]


def _energy(first: Floats, second: Floats | None = None) -> Floats:
    return np.einsum("blt,blt->bl", first, first if second is None else second) / first.shape[2]


def _neighbours(values: Floats) -> tuple[Floats, Floats]:
    return np.concatenate([values[:1], values[:-1]]), np.concatenate([values[1:], values[-1:]])


class HolterInputs:
    """The beats of a recording, worked out a block at a time. Safe in several threads."""

    def __init__(
        self,
        recording: PreparedRecording,
        samples: NDArray[np.int64],
        usable: NDArray[np.bool_],
        whole_context: Callable[[BeatBlock, NDArray[np.int64]], Floats] | None = None,
        conducted: NDArray[np.bool_] | None = None,
    ) -> None:
        """`whole_context` gives each beat's context, in place of the block's own."""
        enough = conducted is not None and conducted.sum() >= _FEWEST_VOTERS
        self._conducted = conducted if enough else None
        self._recording, self._samples = recording, samples
        self._at = recording.positions(samples)
        self._lead_usable, self._whole_context = usable, whole_context

    def batch(self, indices: NDArray[np.intp]) -> tuple[Tensor, ...]:
        far = (np.diff(indices) > 3 * CONTEXT_BEATS) | (np.diff(indices // BLOCK_BEATS) > 0)
        parts = [self._rows(near) for near in np.split(indices, np.flatnonzero(far) + 1)]
        columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return tuple(map(torch.from_numpy, columns))

    def _rows(self, indices: NDArray[np.intp]) -> tuple[Floats, ...]:
        # Blocks start on a fixed grid, so a beat's row hardly depends on what comes with it.
        earliest = min(indices[0], len(self._at) - CONTEXT_BEATS)
        first = max(earliest // CONTEXT_BEATS - 1, 0) * CONTEXT_BEATS
        at = self._at[first : (indices[-1] // CONTEXT_BEATS + 2) * CONTEXT_BEATS]
        leads = self._clearest_leads(indices[0] // BLOCK_BEATS)
        windows = self._recording.windows(at, BEFORE, AFTER, leads)
        conducted = stand_ins = None
        if self._conducted is not None:
            conducted = self._conducted[first : first + len(at)]
            if conducted.sum() < _FEWEST_VOTERS:
                far = np.flatnonzero(self._conducted)
                nearest = np.sort(far[np.argsort(abs(far - indices[0]))[:_VOTERS]])
                stand_ins = self._recording.windows(self._at[nearest], BEFORE, AFTER, leads)
        block = BeatBlock(
            windows, at, usable_at(self._lead_usable[leads], at), conducted, stand_ins
        )
        rows = indices - first
        consecutive = bool((np.diff(rows) == 1).all())
        chosen = slice(rows[0], rows[-1] + 1) if consecutive else rows
        *waves, context = block.rows(chosen)
        if self._whole_context:
            context = self._whole_context(block, self._samples[first : first + len(at)])[chosen]
        return *waves, context

    def _clearest_leads(self, number: int) -> slice | list[int]:
        at = self._at[number * BLOCK_BEATS : (number + 1) * BLOCK_BEATS]
        return clearest_leads(self._recording.windows, at, self._lead_usable)


def clearest_leads(
    windows: Callable[[NDArray[np.intp], int, int], Floats],
    at: NDArray[np.intp],
    lead_usable: NDArray[np.bool_],
) -> slice | list[int]:
    """The `MAX_LEADS` leads whose beats stand highest above their noise and are least alike."""
    if len(lead_usable) <= MAX_LEADS:
        return slice(None)
    some = windows(at[:: 1 + len(at) // 64], BEFORE, AFTER)
    usual = np.median(some, axis=0)
    noise = np.median(abs(some - usual).mean(axis=2), axis=0) + 0.01
    left = usual * (usable_at(lead_usable, at).mean(axis=0) ** 4 / noise)[:, None]
    chosen: list[int] = []
    for _ in range(MAX_LEADS):
        size = np.linalg.norm(left, axis=1)
        size[chosen] = -1
        chosen.append(int(size.argmax()))
        direction = left[chosen[-1]] / (size.max() + 1e-6)
        left = left - 0.7 * np.outer(left @ direction, direction)
    return sorted(chosen)
