"""The jobs that run a network on one recording. Only the worker imports this module."""

from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import PLAIN_SYMBOLS, groups_of
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import spans_from_rows
from ecgviewer.formats.array_file import read_arrays, write_arrays
from ecgviewer.formats.opening import open_recording
from ecgviewer.learning import analysis
from ecgviewer.learning.correction import shipped_settings
from ecgviewer.learning.fine_tuning import Lesson, fine_tune
from ecgviewer.learning.following import follow, unaided_log_odds
from ecgviewer.learning.likeness import Likeness
from ecgviewer.learning.weights import load_network, save_network
from ecgviewer.networks.base import BeatNetwork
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
    write_arrays(folder / LABELLING_FILE, **vars(found.labelling), network=_bytes_of(Path(model)))
    return [astuple(span) for span in found.spans]


def retrain(
    folder: Path,
    progress: Progress,
    source: dict[str, Any],
    found: str,
    labelling: str,
    spans: list[Any],
) -> None:
    """Fine-tune the network of `labelling`, and write the labelling that it then gives."""
    given = read_arrays(folder / INPUT_FILE)
    stored = read_arrays(Path(labelling))
    model = folder / "patient.safetensors"
    model.write_bytes(stored["network"].tobytes())
    network, card = load_network(model, BeatNetwork)  # type: ignore[type-abstract]
    recording = open_source(source)
    inputs = network.inputs(recording, given["sample"], given["lead_usable"])
    progress(0.15)
    lesson = _lesson(given, read_arrays(Path(found)) | stored, recording.fs)
    fine_tune(network, inputs, lesson, part_of(progress, 0.15, 0.55))
    relabelled = analysis.label_beats(
        network, inputs, given["sample"], spans_from_rows(spans), part_of(progress, 0.55, 1)
    )
    detected = given["row"] >= 0
    for name, values in vars(relabelled).items():
        stored[name][given["row"][detected]] = values[detected]
    save_network(model, network, replace(card, origin="patient", figures={}))
    write_arrays(folder / LABELLING_FILE, **{**stored, "network": _bytes_of(model)})


def _lesson(given: dict[str, np.ndarray], said: dict[str, np.ndarray], fs: float) -> Lesson:
    """The beats as they would stand had every correction been an answer.

    Otherwise a corrected beat's look-alikes would hold the network to the very mistake.
    """
    symbol, origin, probabilities = given["symbol"], given["origin"], given["probabilities"]
    if len(given["answers"]):
        settings = shipped_settings()
        log_odds = unaided_log_odds(settings, said["probabilities"], said["detection"])
        likeness = Likeness(said["features"], said["shape"], said["sample"] / fs, log_odds)
        belief = follow(settings, likeness, said["symbol"], given["answered"], given["answers"])
        free = np.flatnonzero(origin < int(Origin.IMPORTED))
        probabilities[free] = belief.probabilities[given["row"][free]]
        symbol[free] = PLAIN_SYMBOLS[probabilities[free].argmax(axis=1)]
        moved = groups_of(symbol[free]) != groups_of(said["symbol"][given["row"][free]])
        origin[free] = np.where(moved, Origin.FOLLOWED, Origin.MODEL)
    return Lesson(symbol, origin, probabilities)


def second_opinion(
    folder: Path, progress: Progress, source: dict[str, Any], model: str, spans: list[Any]
) -> None:
    """Label the given beats with another model."""
    given = read_arrays(folder / INPUT_FILE)
    network, _ = load_network(Path(model), BeatNetwork)  # type: ignore[type-abstract]
    inputs = network.inputs(open_source(source), given["sample"], given["lead_usable"])
    opinion = analysis.label_beats(
        network, inputs, given["sample"], spans_from_rows(spans), progress
    )
    write_arrays(
        folder / LABELLING_FILE, symbol=opinion.symbol, probabilities=opinion.probabilities
    )


def rate_classes(folder: Path, progress: Progress, fs: float, n_samples: int) -> list[Any]:
    from ecgviewer.learning.rate_classes import classify_rate  # no other job needs its network

    return classify_rate(read_arrays(folder / INPUT_FILE)["sample"], fs, n_samples)


def open_source(source: dict[str, Any]) -> Recording:
    """The recording that `ecgviewer.worker.files.source_of` described."""
    path, cache = Path(source["path"]), source["cache"] and Path(source["cache"])
    return open_recording(path, leads=source["leads"], fs=source["fs"], cache=cache)


def _bytes_of(path: Path) -> np.ndarray:
    return np.frombuffer(path.read_bytes(), np.uint8)
