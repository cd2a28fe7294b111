"""The reader's batches: marked recordings as the first pass of an analysis would give them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.analysis.candidates import FAINTEST, with_spikes, with_twins
from ecgviewer.analysis.delineation import delineate
from ecgviewer.analysis.noise import signs_of, vf_network
from ecgviewer.analysis.vt_cycles import with_vt_cycles
from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.dsp import shapes
from ecgviewer.dsp.prepared import ANALYSIS_FS, usable_at
from ecgviewer.dsp.qrs import cut_windows
from ecgviewer.dsp.resample import interpolate
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.networks.detector import RHYTHM_STEP, Detector
from ecgviewer.networks.holternet.inputs import MAX_LEADS
from ecgviewer.networks.reader.inputs import ReaderInputs
from ecgviewer.networks.reader.steps import Detected, Steps
from ecgviewer.networks.vf import swing_mv
from ecgviewer.training.corpus import FLUTTER_WAVE
from ecgviewer.training.material import Material
from ecgviewer.training.recordings import Odds, RecordingSource, without_unseen_pacing
from ecgviewer.training.rhythm_labels import LABEL_STEP, SINUS, UNKNOWN, either
from ecgviewer.training.supply import Chunk, Pool, chunks
from ecgviewer.training.waves.marked import DOUBTFUL, NOT_ECTOPIC, Marked

_SECONDS = (12, 30, 30, 30, 30, 30, 60, 60, 120, 240)
_LEADS = (1, 1, 1, 1, 2, 2, 2, 3)
_ODDS = Odds(
    scripted=0.46,
    timed=0.1,
    holter=0.2,
    delineated=0.01,
    short=0.26,
    alarm=0.04,
    dangerous=0.06,
    arrest=0.03,
    beatless=0.005,
)
#: A batch is so many series of so many steps; and so many steps are new in each.
_SERIES = 12
_SERIES_STEPS = 320
_NEW_STEPS = 400
#: The silence around a recording that the first pass sees, in seconds.
_MARGIN_S = 6
#: The share of recorders that are fast enough to show a spike as it is.
_SHARP_SHARE = 0.7
#: A recording of more steps than this weighs less for each.
_FULL_WEIGHT_STEPS = 50


def batches(
    material: Material, detector: Detector, rng: np.random.Generator
) -> Iterator[tuple[Tensor, ...]]:
    """The arguments of `Reader.forward`; then each step's shifted facts, targets and weight."""
    _ = material.stock  # made once, and not on each core
    pool = Pool(shares=8)
    for chunk in chunks(partial(_chunks, material, detector), rng):
        pool.add(chunk)
        series = min(_SERIES, 1 + 2 * len(pool) // _SERIES_STEPS)
        waves, lead_facts, facts, sequence, *targets = pool.drawn(series, _SERIES_STEPS)
        series_number = torch.arange(len(sequence), device=sequence.device) // _SERIES_STEPS
        yield waves.float(), lead_facts.float(), facts.float(), sequence + series_number, *targets


def _chunks(material: Material, detector: Detector, rng: np.random.Generator) -> Iterator[Chunk]:
    source = RecordingSource(material, _ODDS, rng)
    while True:
        made: list[list[NDArray]] = []
        while sum(len(each[0]) for each in made) < _NEW_STEPS:
            excerpt, _ = source.draw(int(rng.choice(_SECONDS)), int(rng.choice(_LEADS)))
            made.append(sequence_of(excerpt, detector, rng))
        yield [np.concatenate(column) for column in zip(*made, strict=True)]


def sequence_of(excerpt: Marked, detector: Detector, rng: np.random.Generator) -> list[NDArray]:
    """One recording's columns of a batch, with as many leads as any can have."""
    sharp = excerpt.waves.spikes
    if rng.random() < _SHARP_SHARE:
        sharp = sharp[rng.random(len(sharp)) < rng.choice([1, 1, 0.9])]
    else:
        excerpt, sharp = without_unseen_pacing(excerpt), sharp[:0]
    inputs = inputs_of(excerpt.signal_mv, detector, sharp)
    waves, lead_facts, facts = (each.astype(np.float16) for each in inputs.block(slice(None)))
    waves, lead_facts = (
        np.concatenate([a, np.zeros((len(a), MAX_LEADS - a.shape[1], *a.shape[2:]), a.dtype)], 1)
        for a in (waves, lead_facts)
    )
    sequence = np.full(len(facts), rng.integers(2**62))
    shifted = _shifted_facts(excerpt.signal_mv, detector, sharp, inputs.steps, rng)
    targets = _targets(excerpt, inputs.steps, inputs.detected.probability > 0.5)
    return [waves, lead_facts, facts, sequence, shifted, *targets]


def _shifted_facts(
    signal_mv: NDArray[np.float32],
    detector: Detector,
    sharp: NDArray[np.float64],
    steps: Steps,
    rng: np.random.Generator,
) -> NDArray[np.float16]:
    """The facts of each of `steps`, had the recording begun a moment later."""
    cut = rng.uniform(1, RHYTHM_STEP - 1)
    time = np.arange(signal_mv.shape[1]) + cut
    later = interpolate(signal_mv, time) * (time < signal_mv.shape[1])
    inputs = inputs_of(later, detector, sharp - cut)
    rows = nearest_indices(inputs.steps.time, steps.time - cut)
    return inputs.block(slice(None))[2][rows].astype(np.float16)


def inputs_of(
    signal_mv: NDArray[np.float32], detector: Detector, sharp: NDArray[np.float64]
) -> ReaderInputs:
    """`sharp` are the spikes that the unfiltered signal would show."""
    margin, inner = _MARGIN_S * ANALYSIS_FS, np.s_[:, _MARGIN_S:-_MARGIN_S]
    padded = np.pad(signal_mv, ((0, 0), (margin, margin)))
    found = with_twins(delineate(detector, padded, FAINTEST), padded)
    found, repeating = with_vt_cycles(found, padded)
    found = with_spikes(found, sharp + margin)
    found = found.take((found.position >= margin) & (found.position < padded.shape[1] - margin))
    found = replace(found, waves=found.waves.moved(-margin))
    off = np.count_nonzero(padded.reshape(len(padded), -1, ANALYSIS_FS), axis=2) == 0
    signs = signs_of(vf_network(), padded, swing_mv(padded), off)
    lead_usable = ~(off | signs.poor)[inner]

    def windows(
        at: NDArray[np.intp], before: int, after: int, leads: slice | list[int] = slice(None)
    ) -> NDArray[np.float32]:
        return cut_windows(padded[leads], at + margin, before, after)

    at = np.rint(found.position).astype(np.intp)
    usable = usable_at(lead_usable, at)
    outline = shapes.outlines_mv(windows(at, shapes.BEFORE, shapes.AFTER), usable)
    detected = Detected(
        found.waves,
        found.probability,
        found.ventricular,
        (outline * usable[:, :, None]).astype(np.float16),
        np.vstack([found.by_second, signs.rows, repeating])[inner].astype(np.float16),
        lead_usable,
        signal_mv.shape[1],
    )
    return ReaderInputs(detected, windows)


def _targets(excerpt: Marked, steps: Steps, likely: NDArray[np.bool_]) -> list[NDArray]:
    """The rhythm's label, the atria, the group or -1, whether it is a beat or NaN, the weight."""
    at = np.rint(steps.time).astype(np.int64)
    rhythm = excerpt.rhythm.take(at // LABEL_STEP, mode="clip")
    atria = excerpt.atria.take(at // RHYTHM_STEP, axis=1, mode="clip").T
    true, paired = pair_beats(
        np.rint(excerpt.position).astype(np.int64), at[steps.of_complex], ANALYSIS_FS
    )
    paired, symbol = steps.of_complex[paired], excerpt.symbol[true]

    group, beat = np.full(len(at), -1), np.full(len(at), np.nan)
    if not excerpt.beats_known:
        in_vt = steps.of_complex[rhythm[steps.of_complex] == either(Rhythm.VT)]
        group[in_vt] = Group.V
        beat[np.intersect1d(in_vt, steps.of_complex[likely])] = 1
    elif len(excerpt.position) or (rhythm == either(Rhythm.UNREADABLE)).all():
        beat[steps.of_complex] = np.where(rhythm[steps.of_complex] & either(Rhythm.VF), np.nan, 0)
    known = excerpt.known_symbols("NLRBSAaJjenVrEF/f")[true]
    group[paired[known]] = groups_of(symbol[known])
    group[paired[symbol == NOT_ECTOPIC]] = Group.N
    beat[paired] = np.where(np.isin(symbol, [DOUBTFUL, NOT_ECTOPIC, FLUTTER_WAVE, "Q"]), np.nan, 1)
    # An escape beat in complete block is not premature, and is labelled N.
    group[(rhythm == either(Rhythm.COMPLETE_BLOCK)) & (group == Group.S)] = Group.N

    weight = np.full(len(at), min((_FULL_WEIGHT_STEPS / len(at)) ** 0.5, 1.0))
    # Brief episodes are most of what there is to find, and few of the steps.
    starts = np.flatnonzero(np.diff(rhythm, prepend=-1))
    lengths = np.diff(starts, append=len(at))
    brief = (lengths < 12) & (rhythm[starts] & SINUS == 0) & (rhythm[starts] != UNKNOWN)
    weight *= np.repeat(np.where(brief, 1.6, 1), lengths)
    return [
        rhythm.astype(np.int16),
        atria.astype(np.float16),
        group,
        beat.astype(np.float16),
        weight.astype(np.float32),
    ]
