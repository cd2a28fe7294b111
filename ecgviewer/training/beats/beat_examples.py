"""Labelled input rows for holternet, made from augmented excerpts as analysis would make them."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.analysis.delineation import beat_positions
from ecgviewer.core.labels import NOT_A_BEAT, Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS, usable_at
from ecgviewer.dsp.qrs import cut_windows
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.inputs import AFTER, BEFORE, BeatBlock
from ecgviewer.training.beats.augmentation import ExcerptSource
from ecgviewer.training.corpus import FLUTTER_WAVE, Excerpt

#: Subtypes of the five groups. Learning them too keeps them apart in the features.
SUBTYPES = ("N", "L", "R", "AS", "a", "J", "jen", "Vr", "E", "F", "/", "f", "|")
#: The subtype of a detection that is no beat.
ARTEFACT = len(SUBTYPES) - 1
GROUP_OF_SUBTYPE = np.maximum(groups_of([subtype[0] for subtype in SUBTYPES]), Group.N)

_SUBTYPE_OF_SYMBOL = {
    symbol: number for number, subtype in enumerate(SUBTYPES) for symbol in subtype
}
_EXCERPT_S = 192
_LEAD_COUNTS = (1, 2, 2, 2, 2, 3)
#: The most rows that one excerpt gives of plain normal beats, odd ones, and any other group.
_PLAIN_ROWS, _ODD_ROWS, _ECTOPIC_ROWS = 40, 48, 32
#: Lower than in analysis, to meet more false detections.
_DETECTION_THRESHOLD = 0.15

#: The arguments of `HolterNet.forward`, then the subtype and the weight of each row.
Rows = tuple[Tensor, ...]


def block_of(
    signal_mv: NDArray[np.float32], at: NDArray[np.intp], lead_usable: NDArray[np.bool_]
) -> BeatBlock:
    padded = np.pad(signal_mv, ((0, 0), (BEFORE, AFTER + 1)))
    return BeatBlock(
        cut_windows(padded, at + BEFORE, BEFORE, AFTER), at, usable_at(lead_usable, at)
    )


def labelled_rows(source: ExcerptSource, detector: Detector, excerpts: int) -> list[Rows]:
    """One set of rows, in half precision, for each entry of `_LEAD_COUNTS`."""
    return [
        joined([_excerpt_rows(source, detector, leads) for _ in range(excerpts)])
        for leads in _LEAD_COUNTS
    ]


def rows_as_analysed(record: Excerpt, detector: Detector) -> Rows:
    """The arguments of `HolterNet.forward` for a whole record, then each true group or -1."""
    found = beat_positions(detector, record.signal_mv, 0.5)
    at = np.rint(found).astype(np.intp).clip(0, record.length - 1)
    group = groups_of(_true_symbols(record, at)).astype(np.int64)
    group[group == Group.Q] = NOT_A_BEAT  # unclassifiable, which the network is never taught
    block = block_of(record.signal_mv, at, np.ones((len(record.signal_mv), 1), bool))
    return tuple(map(torch.from_numpy, (*block.rows(np.arange(len(at))), group)))


def joined(parts: list[tuple[NDArray, ...]]) -> Rows:
    columns = zip(*filter(None, parts), strict=True)
    return tuple(torch.from_numpy(np.concatenate(column)).half() for column in columns)


def shuffled(sets: list[Rows], size: int, rng: np.random.Generator) -> Iterator[Rows]:
    """The rows once, in full batches that each come from one set."""
    batches = [
        (rows, chosen)
        for rows in sets
        for chosen in torch.from_numpy(rng.permutation(len(rows[0]))).split(size)
        if len(chosen) == min(size, len(rows[0]))
    ]
    for index in rng.permutation(len(batches)):
        rows, chosen = batches[index]
        yield tuple(column.index_select(0, chosen).float() for column in rows)


def _excerpt_rows(source: ExcerptSource, detector: Detector, leads: int) -> tuple[NDArray, ...]:
    rng = source.rng
    clean = source.clean(_EXCERPT_S, leads, most_speed=1.22)
    excerpt, found = clean, clean.position
    if rng.random() < 0.55:
        excerpt = source.noisy(clean, loudest=0.3)
        found = beat_positions(detector, excerpt.signal_mv, _DETECTION_THRESHOLD)
    if len(found) < 20:
        return ()
    at = np.rint(found + rng.uniform(-3, 3) + rng.normal(0, 0.7, len(found))).astype(np.intp)
    at = at.clip(0, excerpt.length - 1)
    symbol = _true_symbols(excerpt, at)
    if FLUTTER_WAVE in excerpt.symbol:
        symbol[symbol == SUBTYPES[ARTEFACT]] = FLUTTER_WAVE
    subtype = np.array([_SUBTYPE_OF_SYMBOL.get(one, -1) for one in symbol])

    block = block_of(excerpt.signal_mv, at, _lead_usable(rng, clean, excerpt))
    chosen, weight = _choose(rng, subtype, at, block)
    return (*block.rows(chosen), subtype[chosen], weight)


def _true_symbols(excerpt: Excerpt, at: NDArray[np.intp]) -> NDArray[np.str_]:
    symbol = np.full(len(at), SUBTYPES[ARTEFACT])
    true, paired = pair_beats(np.rint(excerpt.position).astype(np.int64), at, ANALYSIS_FS)
    symbol[paired] = excerpt.symbol[true]
    return symbol


def _lead_usable(rng: np.random.Generator, clean: Excerpt, noisy: Excerpt) -> NDArray[np.bool_]:
    """Whether each lead is usable in each second, judged by the noise that was added.

    The limit is drawn at random, since analysis is sometimes strict and sometimes not.
    """
    added = (noisy.signal_mv - clean.signal_mv).reshape(len(clean.signal_mv), -1, ANALYSIS_FS)
    alive = noisy.signal_mv.reshape(added.shape).any(axis=2)
    return alive & (added.std(axis=2) < clean.heights_mv()[:, None] * rng.uniform(0.15, 0.7))


def _choose(
    rng: np.random.Generator, subtype: NDArray[np.intp], at: NDArray[np.intp], block: BeatBlock
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The rows to train on and their weights, with a cap on plain beats and on each group.

    The weights make up for only a part of what is left out; calibration does the rest.
    """
    intervals = np.diff(at, prepend=0).clip(1)
    odd_timing = abs(np.log(intervals / np.median(intervals))) > 0.12
    odd = odd_timing | (block.likeness[:, 2] > 0.45)
    group = np.where(subtype == ARTEFACT, len(Group), GROUP_OF_SUBTYPE[subtype])
    strata = [
        ((group == Group.N) & ~odd, _PLAIN_ROWS),
        ((group == Group.N) & odd, _ODD_ROWS),
        *((group == other, _ECTOPIC_ROWS) for other in range(Group.S, len(Group) + 1)),
    ]
    chosen, weight = [], []
    for members, most in strata:
        rows = rng.permutation(np.flatnonzero(members & (subtype >= 0)))
        chosen.append(rows[:most])
        weight.append(np.full(len(chosen[-1]), max(len(rows) / most, 1) ** 0.5))
    return np.concatenate(chosen), np.concatenate(weight)
