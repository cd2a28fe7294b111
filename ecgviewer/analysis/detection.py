"""From the signal to beats: one pass over the pieces, then a second look at doubtful ones."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from ecgviewer.analysis.rhythm import PieceScan, RhythmFinder
from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.progress import Progress
from ecgviewer.dsp import shapes
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S, PreparedRecording, usable_at
from ecgviewer.dsp.qrs import cut_windows, peak_positions
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.network import HolterNet
from ecgviewer.networks.threads import in_threads
from ecgviewer.networks.weights import load_network

DETECTOR = RESOURCES / "parts" / "detector.safetensors"
SHIPPED_HOLTERNET = RESOURCES / "models" / f"{DEFAULT_MODEL}.safetensors"

#: The detector's word is final below the first probability and above the second.
_CANDIDATE, _CERTAIN = 0.25, 0.9
#: holternet's share in the verdict on those between.
_SECOND_LOOK_WEIGHT = 0.4
#: No heart beats twice within this time.
_REFRACTORY_S = 0.16


@dataclass(frozen=True, eq=False)
class Detections:
    """Parallel arrays in time order."""

    sample: NDArray[np.int64]
    probability: NDArray[np.float32]
    #: As from `shapes.outlines`.
    outline: NDArray[np.float16]

    def take(self, rows: NDArray[np.bool_]) -> "Detections":
        return Detections(self.sample[rows], self.probability[rows], self.outline[rows])


def scan_recording(
    recording: PreparedRecording,
    finder: RhythmFinder,
    progress: Progress,
    given: NDArray[np.int64] | None = None,
) -> tuple[Detections, list[PieceScan]]:
    """Every likely beat and each piece's evidence on rhythm and noise.

    `given` are the samples from a model's own detector, which then takes the place of ours.
    """
    detector = load_network(DETECTOR, Detector)[0]

    def scan(start_s: int) -> tuple[Detections | None, PieceScan]:
        piece = recording.piece(start_s)
        signal, origin = piece.filtered_mv, (start_s - MARGIN_S) * ANALYSIS_FS
        position, probability = detector.find(signal, _CANDIDATE)
        evidence = finder.scan(piece, position, probability)
        if given is not None:
            position = given * (ANALYSIS_FS / recording.fs) - origin
            probability = np.ones(len(given), np.float32)

        position = position - MARGIN_S * ANALYSIS_FS
        own = (position >= 0) & (position < piece.seconds * ANALYSIS_FS)
        if not own.any():
            return None, evidence
        usable = usable_at(~(evidence.buried | evidence.outdone), position[own].astype(np.intp))
        position = position[own] + MARGIN_S * ANALYSIS_FS
        if given is None:
            position = peak_positions(signal, position, usable)
        windows = cut_windows(signal, np.rint(position).astype(int), shapes.BEFORE, shapes.AFTER)
        sample = np.rint((position + origin) * (recording.fs / ANALYSIS_FS)).astype(np.int64)
        return Detections(sample, probability[own], shapes.outlines(windows, usable)), evidence

    found, scans = [], []
    for detections, evidence in in_threads(scan, recording.piece_starts_s):
        found.append(detections)
        scans.append(evidence)
        progress(len(scans) / len(recording.piece_starts_s))
    return _joined([part for part in found if part is not None], recording), scans


def _joined(parts: list[Detections], recording: PreparedRecording) -> Detections:
    """All inside the recording; of two that landed on one complex, the likelier."""
    if not parts:
        return Detections(
            np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros((0, 1), np.float16)
        )
    found = Detections(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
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
    network = load_network(SHIPPED_HOLTERNET, HolterNet)[0]
    outputs = network.run_at(network.inputs(recording, found.sample, lead_usable), doubtful)
    with torch.no_grad():
        against = network.artefact(torch.cat([features for _, features in outputs]))[:, 0]
    first_look = torch.from_numpy(found.probability[doubtful]).logit()
    probability = found.probability.copy()
    probability[doubtful] = torch.lerp(first_look, -against, _SECOND_LOOK_WEIGHT).sigmoid().numpy()
    return Detections(found.sample, probability, found.outline).take(probability > 0.5)
