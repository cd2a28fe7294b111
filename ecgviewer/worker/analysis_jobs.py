"""The jobs that run a network on one recording. Only the worker imports this module."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.adaptation.following import confidence_in, unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import pieces_of
from ecgviewer.analysis import pipeline as analysis
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.progress import Progress
from ecgviewer.core.recording import Recording
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.formats.stored.median_arrays import median_arrays
from ecgviewer.formats.stored.reading_arrays import reading_arrays, stored_reading
from ecgviewer.formats.stored.wave_arrays import stored_waves, wave_arrays
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.networks.weights import load_network
from ecgviewer.worker.files import (
    ANALYSIS_FILE,
    INPUT_FILE,
    LABELLING_FILE,
    GivenBeats,
    Source,
    open_source,
    read_record,
)


def analyze(folder: Path, progress: Progress, source: Source, model: str) -> list[Any]:
    """Write the analysis and its labelling; return its spans."""
    recording = open_source(source)
    found = analysis.analyze(recording, Path(model), progress)
    write_arrays(
        folder / ANALYSIS_FILE,
        sample=found.sample,
        detection=found.detection,
        shape=found.shape,
        cluster=found.cluster,
        lead_usable=found.lead_usable,
        warnings=np.array(found.warnings, str),
        **reading_arrays(found.reading),
        **wave_arrays(found.waves, found.sample),
        **median_arrays(found.medians, len(found.sample)),
    )
    write_labelling(folder, found.labelling, found.detection, bytes_of(Path(model)))
    spans = [astuple(span) for span in found.spans]
    del found
    release_freed_memory(recording.duration_s)
    return spans


def write_labelling(
    folder: Path, labelling: Labelling, detection: np.ndarray, network: np.ndarray
) -> None:
    """Store the labels with their network, so that Retrain works wherever they are opened."""
    confidence = np.empty(len(detection), np.float32)
    for part in pieces_of(len(detection)):
        odds = unaided_log_odds(shipped_settings(), labelling.probabilities[part], detection[part])
        confidence[part] = confidence_in(labelling.symbol[part], odds)
    write_arrays(folder / LABELLING_FILE, **vars(labelling), confidence=confidence, network=network)


def second_opinion(
    folder: Path, progress: Progress, source: Source, model: str, found: str
) -> None:
    """Label the given beats with another model. `found` is the file of their analysis."""
    given = read_record(folder / INPUT_FILE, GivenBeats)
    network, _ = load_network(Path(model), BeatNetwork)  # type: ignore[type-abstract]
    inputs = stored_inputs(network, open_source(source), given.sample, given.lead_usable, found)
    labelling = analysis.label_beats(network, inputs, len(given.sample), progress)
    write_arrays(
        folder / LABELLING_FILE, symbol=labelling.symbol, probabilities=labelling.probabilities
    )


def stored_inputs(
    network: BeatNetwork,
    recording: Recording,
    sample: np.ndarray,
    lead_usable: np.ndarray,
    found: str | None,
) -> BeatInputs:
    """The inputs that the analysis in the file `found` would have given `network`."""
    return network.inputs(
        recording, sample, lead_usable, stored_waves(found), stored_reading(found)
    )


def rate_classes(folder: Path, progress: Progress, fs: float, n_samples: int) -> list[Any]:
    from ecgviewer.papers.rhythm_dnn.rate_classes import (
        classify_rate,
    )  # no other job needs its network

    return classify_rate(read_arrays(folder / INPUT_FILE)["sample"], fs, n_samples)


def bytes_of(path: Path) -> np.ndarray:
    return np.frombuffer(path.read_bytes(), np.uint8)
