"""The first step of an analysis: from the signal to complexes, waves, spikes and noise."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis import noise
from ecgviewer.analysis.candidates import (
    FAINTEST,
    at_given,
    with_last_beats,
    with_spikes,
    with_twins,
    without_lone_spikes,
)
from ecgviewer.analysis.delineation import delineate
from ecgviewer.analysis.vt_cycles import with_vt_cycles
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp import shapes
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S, PreparedRecording, usable_at
from ecgviewer.dsp.qrs import cut_windows, peak_positions
from ecgviewer.dsp.quality import per_second
from ecgviewer.dsp.readability import Quality
from ecgviewer.dsp.spikes import find_spikes
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.reader.steps import Detected
from ecgviewer.networks.threads import in_threads
from ecgviewer.networks.weights import shared_network

DETECTOR = RESOURCES / "parts" / "detector.safetensors"

#: No heart beats twice within this time.
_REFRACTORY_S = 0.16


@dataclass(frozen=True, eq=False)
class FirstPass:
    detected: Detected
    #: For each complex: the recording's sample of its peak, and `shapes.levelled_outlines`.
    sample: NDArray[np.int64]
    outline: NDArray[np.float16]
    quality: Quality


def detect(
    recording: PreparedRecording,
    progress: Progress = no_progress,
    given: NDArray[np.int64] | None = None,
    vf_model: Path = noise.VF_MODEL,
) -> FirstPass:
    """Every complex that may be a beat, from one pass over the pieces.

    `given` are the samples from a model's own detector, which then takes the place of ours.
    """
    detector, vf = shared_network(DETECTOR, Detector)[0], noise.vf_network(vf_model)
    margin, scale = MARGIN_S * ANALYSIS_FS, recording.fs / ANALYSIS_FS
    inner = np.s_[:, MARGIN_S:-MARGIN_S]

    def scan(start_s: int) -> FirstPass:
        source = recording.source_of_piece(start_s)
        piece = recording.piece(start_s, source)
        signal, origin = piece.filtered_mv, start_s * ANALYSIS_FS - margin
        start, stop = (round(t * recording.fs) for t in (start_s, start_s + piece.seconds))
        sharp = find_spikes(source, start, stop) / scale - origin
        del source
        found = with_twins(delineate(detector, signal, FAINTEST), signal)
        found, repeating = with_vt_cycles(found, signal)
        found = with_spikes(with_last_beats(found, piece), sharp)
        signs, quality = noise.judged(vf, without_lone_spikes(piece, found))
        if given is not None:
            found = at_given(found, given / scale - origin)

        def own(position: NDArray[np.float64]) -> NDArray[np.bool_]:
            return (position >= margin) & (position < signal.shape[1] - margin)

        found = found.take(own(found.position))
        waves, position = found.waves, found.position
        p, spikes = own(waves.p[:, PEAK]), waves.spikes[own(waves.spikes)]
        waves = Waves(waves.qrs, waves.t, waves.p[p], waves.p_detection[p], spikes)
        usable = usable_at(~signs.poor, position.astype(np.intp) - margin)
        if given is None:
            position = peak_positions(signal, position, usable)
        windows = cut_windows(signal, np.rint(position).astype(int), shapes.BEFORE, shapes.AFTER)
        outline_mv = shapes.outlines_mv(windows, usable)
        detected = Detected(
            waves.moved(origin),
            found.probability,
            found.ventricular,
            shapes.in_few_leads(outline_mv * usable[:, :, None]).astype(np.float16),
            np.vstack([found.by_second[inner], signs.rows, repeating[inner]], dtype=np.float16),
            ~(signs.poor | per_second(quality.lost)),
            piece.seconds * ANALYSIS_FS,
        )
        sample = np.rint((position + origin) * scale).astype(np.int64)
        return FirstPass(detected, sample, shapes.levelled_outlines(outline_mv, usable), quality)

    parts = []
    for part in in_threads(scan, recording.piece_starts_s):
        parts.append(part)
        progress(len(parts) / len(recording.piece_starts_s))
    return _joined(parts, recording)


def _joined(parts: list[FirstPass], recording: PreparedRecording) -> FirstPass:
    found = [part.detected for part in parts]
    sample = np.concatenate([part.sample for part in parts])
    probability = np.concatenate([each.probability for each in found])
    kept = _apart(sample, probability, recording)
    detected = Detected(
        Waves.joined([each.waves for each in found]).of_beats(kept),
        probability[kept],
        np.concatenate([each.ventricular for each in found])[kept],
        np.concatenate([each.outline_mv for each in found])[kept],
        np.hstack([each.by_second for each in found]),
        np.hstack([each.lead_usable for each in found]),
        round(recording.duration_s * ANALYSIS_FS),
    )
    outline = np.concatenate([part.outline for part in parts])[kept]
    return FirstPass(detected, sample[kept], outline, noise.joined([p.quality for p in parts]))


def _apart(
    sample: NDArray[np.int64], probability: NDArray[np.float32], recording: PreparedRecording
) -> NDArray[np.bool_]:
    """All inside the recording; of two that landed on one complex, the likelier."""
    kept = (sample >= 0) & (sample < recording.n_samples)
    while True:
        rows = np.flatnonzero(kept)
        close = np.flatnonzero(np.diff(sample[rows]) < _REFRACTORY_S * recording.fs)
        if not len(close):
            return kept
        first, second = rows[close], rows[close + 1]
        kept[np.where(probability[first] < probability[second], first, second)] = False
