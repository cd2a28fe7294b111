"""The Retrain job. Only the worker imports this module."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.fine_tuning import optimiser_of
from ecgviewer.adaptation.following import unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.adaptation.propagation import shipped_propagation
from ecgviewer.adaptation.retraining import Retraining, Shown
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.progress import Progress
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.formats.stored.wave_arrays import stored_waves
from ecgviewer.networks.base import BeatNetwork
from ecgviewer.networks.threads import on_one_core
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.worker.analysis_jobs import bytes_of, open_source, write_labelling
from ecgviewer.worker.files import INPUT_FILE


def warm_up() -> None:
    """Load what Retrain needs. torch imports a second's worth more for its first optimiser."""
    optimiser_of(shipped_propagation()).zero_grad()


def retrain(
    folder: Path, progress: Progress, source: dict[str, Any], found: str, first: str, latest: str
) -> dict[str, Any]:
    """Write the new labelling, unless it is the `latest` one; return the `Trial` as a dict.

    `found`, `first` and `latest` are the files of the analysis, its labelling, and the one now.
    """
    given = read_arrays(folder / INPUT_FILE)
    analysis = read_arrays(Path(found), "sample", "detection", "shape", "lead_usable")
    stored = {file: read_arrays(Path(file)) for file in {first, latest}}
    weights = {file: arrays.pop("network") for file, arrays in stored.items()}
    labellings = {file: _labelling_of(each).in_af(given["in_af"]) for file, each in stored.items()}
    typical = given["basis"] != Basis.ABSENT
    model = folder / "patient.safetensors"
    model.write_bytes(weights[first].tobytes())
    network, card = load_network(model, BeatNetwork)  # type: ignore[type-abstract]
    recording = open_source(source)

    def likeness_of(said: Labelling) -> Likeness:
        log_odds = unaided_log_odds(shipped_settings(), said.probabilities, analysis["detection"])
        time_s = analysis["sample"] / recording.fs
        return Likeness(said.features, analysis["shape"], time_s, log_odds, typical)

    retraining = Retraining(
        labellings[first],
        labellings[latest],
        likeness_of,
        Evidence(given["basis"], given["evidence"]),
        given["learned"],
        given["in_af"],
        Shown(given["sample"], given["symbol"], given["origin"], given["row"]),
    )
    inputs = partial(
        network.inputs, recording, given["sample"], analysis["lead_usable"], stored_waves(found)
    )
    with on_one_core():
        labelling, trial = retraining.run(network, inputs, progress)
    before = _labelling_of(stored[latest])
    labelling = _with_hidden_s(labelling, before, given["s_hidden"])
    if trial.better:
        save_network(model, network, replace(card, origin="patient", figures={}))
        write_labelling(folder, labelling, analysis["detection"], bytes_of(model))
    elif not np.array_equal(labelling.symbol, before.symbol):
        write_labelling(folder, labelling, analysis["detection"], weights[latest])
    return asdict(trial)


def _with_hidden_s(new: Labelling, before: Labelling, hidden: np.ndarray) -> Labelling:
    """Under a mark of AF, a beat that stays N keeps the S that clearing the mark is to show."""
    stays = hidden & (groups_of(new.symbol) == Group.N)
    stays &= groups_of(before.in_af(hidden).symbol) == Group.N
    symbol = np.where(stays & (groups_of(before.symbol) != Group.N), before.symbol, new.symbol)
    probabilities = np.where(stays[:, None], before.probabilities, new.probabilities)
    return Labelling(symbol, probabilities, new.features)


def _labelling_of(arrays: dict[str, np.ndarray]) -> Labelling:
    return Labelling(arrays["symbol"], arrays["probabilities"], arrays["features"])
