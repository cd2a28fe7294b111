"""The jobs that run a network on one recording. Only the worker imports this module."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.analysis import pipeline as analysis
from ecgviewer.core.progress import Progress
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import spans_from_rows
from ecgviewer.formats.array_file import read_arrays, write_arrays
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.base import BeatNetwork
from ecgviewer.networks.weights import load_network
from ecgviewer.worker.files import ANALYSIS_FILE, INPUT_FILE, LABELLING_FILE


def analyze(folder: Path, progress: Progress, source: dict[str, Any], model: str) -> list[Any]:
    """Write the analysis and its labelling; return its spans."""
    found = analysis.analyze(open_source(source), Path(model), progress)
    write_arrays(
        folder / ANALYSIS_FILE,
        sample=found.sample,
        detection=found.detection,
        shape=found.shape,
        cluster=found.cluster,
        lead_usable=found.lead_usable,
    )
    # The network goes with its labels, so that Retrain works wherever the review is opened.
    write_arrays(folder / LABELLING_FILE, **vars(found.labelling), network=bytes_of(Path(model)))
    return [astuple(span) for span in found.spans]


def second_opinion(
    folder: Path, progress: Progress, source: dict[str, Any], model: str, spans: list[Any]
) -> None:
    """Label the given beats with another model."""
    given = read_arrays(folder / INPUT_FILE)
    network, _ = load_network(Path(model), BeatNetwork)  # type: ignore[type-abstract]
    inputs = network.inputs(open_source(source), given["sample"], given["lead_usable"])
    labelling = analysis.label_beats(
        network, inputs, given["sample"], spans_from_rows(spans), progress
    )
    write_arrays(
        folder / LABELLING_FILE, symbol=labelling.symbol, probabilities=labelling.probabilities
    )


def rate_classes(folder: Path, progress: Progress, fs: float, n_samples: int) -> list[Any]:
    from ecgviewer.papers.rhythm_dnn.rate_classes import (
        classify_rate,
    )  # no other job needs its network

    return classify_rate(read_arrays(folder / INPUT_FILE)["sample"], fs, n_samples)


def open_source(source: dict[str, Any]) -> Recording:
    """The recording that `ecgviewer.worker.files.source_of` described."""
    path, cache = Path(source["path"]), source["cache"] and Path(source["cache"])
    return open_recording(path, leads=source["leads"], fs=source["fs"], cache=cache)


def bytes_of(path: Path) -> np.ndarray:
    return np.frombuffer(path.read_bytes(), np.uint8)
