"""From the signal to beats: one pass over the pieces, then a second look at doubtful ones."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray

from ecgviewer.analysis.candidates import (
    at_given,
    with_last_beats,
    with_spikes,
    with_twins,
    without_lone_spikes,
)
from ecgviewer.analysis.delineation import delineate
from ecgviewer.analysis.guessed_p_waves import without_guessed_p_waves
from ecgviewer.analysis.rhythm import PieceScan, RhythmFinder
from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.progress import Progress
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp import shapes
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S, PreparedRecording, usable_at
from ecgviewer.dsp.qrs import cut_windows, peak_positions
from ecgviewer.dsp.spikes import find_spikes
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.network import HolterNet
from ecgviewer.networks.threads import in_threads
from ecgviewer.networks.weights import shared_network

DETECTOR = RESOURCES / "parts" / "detector.safetensors"
SHIPPED_HOLTERNET = RESOURCES / "models" / f"{DEFAULT_MODEL}.safetensors"

#: The detector's word is final below the first probability and above the second.
_FAINTEST, _CERTAIN = 0.005, 0.98
#: holternet's share in the verdict on those between.
_SECOND_LOOK_WEIGHT = 0.4
#: It sees the doubtful ones of a stretch together, each with so many neighbours to either side.
#: More would cost as much as labelling every beat, and judge no better.
_STRETCH_BEATS, _NEIGHBOURS = 4096, 8
#: No heart beats twice within this time.
_REFRACTORY_S = 0.16


@dataclass(frozen=True, eq=False)
class Detections:
    """Parallel arrays in time order."""

    sample: NDArray[np.int64]
    probability: NDArray[np.float32]
    #: As from `shapes.outlines`.
    outline: NDArray[np.float16]
    #: In the recording's samples. Its spikes are still only candidates.
    waves: Waves

    def take(self, rows: NDArray[np.bool_]) -> "Detections":
        kept = (self.sample[rows], self.probability[rows], self.outline[rows])
        return Detections(*kept, self.waves.of_beats(rows))


def scan_recording(
    recording: PreparedRecording,
    finder: RhythmFinder,
    progress: Progress,
    given: NDArray[np.int64] | None = None,
) -> tuple[Detections, list[PieceScan]]:
    """Every likely beat and each piece's evidence on rhythm and noise.

    `given` are the samples from a model's own detector, which then takes the place of ours.
    """
    detector, _ = shared_network(DETECTOR, Detector)

    def scan(start_s: int) -> tuple[Detections, PieceScan]:
        source, scale = recording.source_of_piece(start_s), recording.fs / ANALYSIS_FS
        piece = recording.piece(start_s, source)
        signal, origin = piece.filtered_mv, (start_s - MARGIN_S) * ANALYSIS_FS
        start, stop = (
            round(time_s * recording.fs) for time_s in (start_s, start_s + piece.seconds)
        )
        sharp = find_spikes(source, start, stop) / scale - origin
        del source
        found = with_twins(delineate(detector, signal, _FAINTEST), signal)
        found = with_spikes(with_last_beats(found, piece), sharp)
        evidence = finder.scan(without_lone_spikes(piece, found), found)
        found = without_guessed_p_waves(found, signal)
        if given is not None:
            found = at_given(found, given / scale - origin)

        def own(position: NDArray[np.float64]) -> NDArray[np.bool_]:
            return (position >= MARGIN_S * ANALYSIS_FS) & (
                position < signal.shape[1] - MARGIN_S * ANALYSIS_FS
            )

        beats, waves = own(found.position), found.waves
        position, p = found.position[beats], own(waves.p[:, PEAK])
        waves = Waves(
            waves.qrs[beats],
            waves.t[beats],
            waves.p[p],
            waves.p_detection[p],
            waves.spikes[own(waves.spikes)],
        )
        at = position.astype(np.intp) - MARGIN_S * ANALYSIS_FS
        usable = usable_at(~(evidence.buried | evidence.outdone), at)
        if given is None:
            position = peak_positions(signal, position, usable)
        windows = cut_windows(signal, np.rint(position).astype(int), shapes.BEFORE, shapes.AFTER)
        sample = np.rint((position + origin) * scale).astype(np.int64)
        outline = shapes.outlines(windows, usable) if len(at) else np.zeros((0, 1), np.float16)
        return Detections(
            sample, found.probability[beats], outline, waves.moved(origin, scale)
        ), evidence

    found, scans = [], []
    for detections, evidence in in_threads(scan, recording.piece_starts_s):
        found.append(detections)
        scans.append(evidence)
        progress(len(scans) / len(recording.piece_starts_s))
    return _joined(found, recording), scans


def _joined(parts: list[Detections], recording: PreparedRecording) -> Detections:
    """All inside the recording; of two that landed on one complex, the likelier."""
    found = Detections(
        np.concatenate([part.sample for part in parts]),
        np.concatenate([part.probability for part in parts]),
        np.concatenate([part.outline for part in parts if len(part.outline)] or [parts[0].outline]),
        Waves.joined([part.waves for part in parts]),
    )
    keep = (found.sample >= 0) & (found.sample < recording.n_samples)
    while True:
        rows = np.flatnonzero(keep)
        close = np.flatnonzero(np.diff(found.sample[rows]) < _REFRACTORY_S * recording.fs)
        if not len(close):
            return found.take(keep)
        first, second = rows[close], rows[close + 1]
        keep[np.where(found.probability[first] < found.probability[second], first, second)] = False


def second_look(
    recording: PreparedRecording, found: Detections, lead_usable: NDArray[np.bool_]
) -> Detections:
    """Those that are beats, once holternet has compared the doubtful with the usual beat.

    The detector sees four seconds and knows nothing of this patient's other beats.
    """
    doubtful = np.flatnonzero(found.probability < _CERTAIN)
    if not len(doubtful):
        return found
    network, _ = shared_network(SHIPPED_HOLTERNET, HolterNet)
    inputs = network.inputs(recording, found.sample, lead_usable, found.waves)

    @torch.no_grad()
    def odds_against(rows: NDArray[np.intp]) -> torch.Tensor:
        around = rows[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        near = np.unique(around.clip(0, len(found.sample) - 1))
        _, features = network(*inputs.among(near).batch(near.searchsorted(rows)))
        return network.artefact(features)[:, 0]

    stretches = np.split(doubtful, np.flatnonzero(np.diff(doubtful // _STRETCH_BEATS)) + 1)
    against = torch.cat(list(in_threads(odds_against, stretches)))
    first_look = torch.from_numpy(found.probability[doubtful]).logit()
    probability = found.probability.copy()
    probability[doubtful] = torch.lerp(first_look, -against, _SECOND_LOOK_WEIGHT).sigmoid().numpy()
    return replace(found, probability=probability).take(probability > 0.5)
