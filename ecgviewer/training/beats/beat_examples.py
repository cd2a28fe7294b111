"""Sequences of labelled beats for holternet, made from excerpts as analysis would make them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.analysis.delineation import delineate
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.hysteresis import without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS, usable_at
from ecgviewer.dsp.qrs import cut_windows
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.inputs import AFTER, BEFORE, BeatBlock
from ecgviewer.networks.holternet.wave_facts import WaveFacts
from ecgviewer.training.beats.augmentation import jolted
from ecgviewer.training.beats.excerpts import NOT_S, Example, ExcerptSource
from ecgviewer.training.corpus import FLUTTER_WAVE, Excerpt
from ecgviewer.training.waves.marked import DOUBTFUL, NOT_ECTOPIC

#: Subtypes of the five groups. Learning them too keeps them apart in the features.
SUBTYPES = ("N", "L", "R", "AS", "a", "J", "jen", "Vr", "E", "F", "/", "f", "|")
#: The subtype of a detection that is no beat.
ARTEFACT = len(SUBTYPES) - 1
#: A label is a subtype, or says only what the beat is not.
LABELS = (*SUBTYPES, NOT_ECTOPIC, NOT_S)
_GROUP_OF_LABEL = np.maximum(groups_of([label[0] for label in LABELS]), Group.N)
#: Shape (labels, groups): the answers that are right.
ALLOWED = np.eye(len(Group), dtype=np.float32)[_GROUP_OF_LABEL]
ALLOWED[LABELS.index(NOT_S)] = np.arange(len(Group)) != Group.S

_LABEL_OF_SYMBOL = {symbol: number for number, label in enumerate(LABELS) for symbol in label}
_LEAD_COUNTS = (1, 1, 2, 2, 2, 3)
#: The most rows that one showing gives of plain normal beats, odd ones, and any other group.
_PLAIN_ROWS = 12
_ODD_ROWS = 18
_ECTOPIC_ROWS = 16
#: The lower one is below that of analysis, to meet more false detections.
_DETECTION_THRESHOLDS = (0.15, 0.5)
_FEWEST_BEATS = 4
_SHORTEST_RUN = 3
#: The shares of the sequences that get noise or jolts, and that go without wave marks or a reading.
_NOISY_SHARE = 0.5
_JOLTED_SHARE = 0.2
_WITHOUT_WAVES_SHARE = 0.08
_WITHOUT_READING_SHARE = 0.5
#: Making a sequence costs more than learning from it, so each is shown several times.
_SHOWINGS = 6
_SEQUENCES_KEPT = 900


@dataclass(frozen=True, eq=False)
class BeatSequence:
    """The beats of one excerpt in their order, one row each."""

    #: As `BeatBlock.rows`, with the wave facts after the context, in half precision.
    columns: tuple[Tensor, ...]
    #: An index into `LABELS`, or -1.
    label: NDArray[np.intp]
    #: How likely each beat is to be shown to the members.
    chance: NDArray[np.float64]


def block_of(
    signal_mv: NDArray[np.float32],
    at: NDArray[np.intp],
    lead_usable: NDArray[np.bool_],
    conducted: NDArray[np.bool_] | None = None,
) -> BeatBlock:
    padded = np.pad(signal_mv, ((0, 0), (BEFORE, AFTER + 1)))
    return BeatBlock(
        cut_windows(padded, at + BEFORE, BEFORE, AFTER), at, usable_at(lead_usable, at), conducted
    )


def batches(source: ExcerptSource, detector: Detector, rows: int) -> Iterator[tuple[Tensor, ...]]:
    """As `batch_of` gives them, each with about so many `rows` for the members."""
    rng = source.rng
    kept: dict[int, deque[BeatSequence]] = {
        leads: deque(maxlen=_SEQUENCES_KEPT) for leads in _LEAD_COUNTS
    }
    while True:
        leads, shown = int(rng.choice(_LEAD_COUNTS)), list[BeatSequence]()
        while sum(each.chance.sum() for each in shown) < rows:
            if len(kept[leads]) > 4 * len(shown) and rng.random() > 1 / _SHOWINGS:
                shown.append(kept[leads][int(rng.integers(len(kept[leads])))])
            elif sequence := sequence_of(source, detector, leads):
                shown.append(sequence)
                kept[leads].append(sequence)
        yield batch_of(shown, rng)


def batch_of(sequences: list[BeatSequence], rng: np.random.Generator) -> tuple[Tensor, ...]:
    """The six columns, and each beat's sequence, label and chance; last, the rows drawn."""
    label = np.concatenate([each.label for each in sequences])
    chance = np.concatenate([each.chance for each in sequences]).astype(np.float32)
    number = np.repeat(np.arange(1, len(sequences) + 1), [len(each.label) for each in sequences])
    drawn = np.flatnonzero(rng.random(len(chance)) < chance)
    columns = map(torch.cat, zip(*(each.columns for each in sequences), strict=True))
    return *columns, *map(torch.from_numpy, (number, label, chance, drawn))


def sequence_of(source: ExcerptSource, detector: Detector, leads: int) -> BeatSequence | None:
    rng = source.rng
    excerpt = clean = source.clean(leads)
    if rng.random() < _NOISY_SHARE / (2 if clean.others else 1):
        excerpt = source.noise.noisy(clean, loudest=0.3)
    usable = _lead_usable(rng, clean, excerpt)
    if rng.random() < _JOLTED_SHARE:
        excerpt = jolted(rng, excerpt)
    found = delineate(detector, excerpt.signal_mv, rng.choice(_DETECTION_THRESHOLDS))
    if (count := len(found.position)) < _FEWEST_BEATS:
        return None
    at = np.rint(found.position + rng.uniform(-3, 3) + rng.normal(0, 0.7, count)).astype(np.intp)
    at = at.clip(0, excerpt.length - 1)
    label = np.array([_LABEL_OF_SYMBOL.get(one, -1) for one in _true_symbols(excerpt, at)])
    conducted = np.isin(_GROUP_OF_LABEL[label], (Group.N, Group.Q)) & (label != ARTEFACT)
    # The reader can be wrong about which are conducted, and an older analysis has no reading.
    known = conducted.sum() >= _FEWEST_BEATS and rng.random() > _WITHOUT_READING_SHARE
    block = block_of(excerpt.signal_mv, at, usable, conducted if known else None)
    waves: Waves | None = None if rng.random() < _WITHOUT_WAVES_SHARE else found.waves
    *columns, context = block.rows(slice(None))
    columns.append(np.hstack([context, WaveFacts(waves, ANALYSIS_FS).of(at)]))
    halves = tuple(torch.from_numpy(column).half().contiguous() for column in columns)
    return BeatSequence(halves, label, _chances(label, at, block))


def _true_symbols(excerpt: Example, at: NDArray[np.intp]) -> NDArray[np.str_]:
    others = DOUBTFUL if FLUTTER_WAVE in excerpt.symbol else excerpt.others or SUBTYPES[ARTEFACT]
    symbol = np.full(len(at), others)
    true, paired = pair_beats(np.rint(excerpt.position).astype(np.int64), at, ANALYSIS_FS)
    symbol[paired] = excerpt.symbol[true]
    # A run of odd complexes is never taught as harmless: missing a VT is the worse mistake.
    symbol[without_short_runs(symbol == NOT_ECTOPIC, _SHORTEST_RUN)] = DOUBTFUL
    return symbol


def _lead_usable(rng: np.random.Generator, clean: Excerpt, noisy: Excerpt) -> NDArray[np.bool_]:
    """Whether each lead is usable in each second, judged by the noise that was added.

    The limit is drawn at random, since analysis is sometimes strict and sometimes not.
    """
    added = (noisy.signal_mv - clean.signal_mv).reshape(len(clean.signal_mv), -1, ANALYSIS_FS)
    alive = noisy.signal_mv.reshape(added.shape).any(axis=2)
    return alive & (added.std(axis=2) < clean.heights_mv()[:, None] * rng.uniform(0.15, 0.7))


def _chances(label: NDArray[np.intp], at: NDArray[np.intp], block: BeatBlock) -> NDArray:
    """A cap on plain beats and on each group, so that no one patient drowns the rest."""
    intervals = np.diff(at, prepend=0).clip(1)
    odd = abs(np.log(intervals / np.median(intervals))) > 0.12
    odd |= block.likeness[:, 2] > 0.45
    group = np.where(label >= ARTEFACT, len(Group), _GROUP_OF_LABEL[label])
    strata = [
        ((group == Group.N) & ~odd, _PLAIN_ROWS),
        ((group == Group.N) & odd, _ODD_ROWS),
        *((group == other, _ECTOPIC_ROWS) for other in range(Group.S, len(Group) + 1)),
    ]
    chance = np.zeros(len(label))
    for members, most in strata:
        rows = members & (label >= 0)
        chance[rows] = most / max(rows.sum(), most)
    return chance
