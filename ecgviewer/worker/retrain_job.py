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
from ecgviewer.core.deciding import NO_RHYTHM, Setting
from ecgviewer.core.labels import groups_of
from ecgviewer.core.progress import Progress
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.networks.base import BeatNetwork
from ecgviewer.networks.threads import on_one_core
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.worker.analysis_jobs import bytes_of, open_source, stored_inputs, write_labelling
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
    raw = {file: _labelling_of(each) for file, each in stored.items()}
    setting, first_group = Setting.of_arrays(given, "found"), groups_of(raw[first].symbol)
    labellings = {file: _decided(each, setting, first_group) for file, each in raw.items()}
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
        setting,
        first_group,
        Shown(given["sample"], given["symbol"], given["origin"], given["row"]),
    )
    inputs = partial(
        stored_inputs, network, recording, given["sample"], analysis["lead_usable"], found
    )
    with on_one_core():
        labelling, trial = retraining.run(network, inputs, progress)
    before = raw[latest]
    labelling = _raw(labelling, before, Setting.of_arrays(given, "shown"), first_group)
    if trial.better:
        save_network(model, network, replace(card, origin="patient", figures={}))
        write_labelling(folder, labelling, analysis["detection"], bytes_of(model))
    elif not np.array_equal(labelling.symbol, before.symbol):
        write_labelling(folder, labelling, analysis["detection"], weights[latest])
    return asdict(trial)


def _decided(raw: Labelling, setting: Setting, first_group: np.ndarray) -> Labelling:
    return raw.decided(setting.sparing(groups_of(raw.symbol) != first_group))


def _raw(new: Labelling, before: Labelling, setting: Setting, first_group: np.ndarray) -> Labelling:
    """What to store of Retrain's result, so that no rhythm is baked into it.

    A beat in a rhythm keeps its raw probabilities unless Retrain has changed its label there.
    Clearing the rhythm then shows what the network had said.
    """
    old, group = _decided(before, setting, first_group), groups_of(new.symbol)
    bound = setting.without_s | (setting.rhythm != NO_RHYTHM)
    now = groups_of(_decided(new, setting, first_group).symbol)
    stays = bound & (now == groups_of(old.symbol))
    # A finer symbol that was learned, such as L, holds in any rhythm.
    finer = (group == groups_of(before.symbol)) & (old.symbol == before.symbol)
    symbol = np.where(stays & ~finer, before.symbol, new.symbol)
    probabilities = np.where(stays[:, None], before.probabilities, new.probabilities)
    return Labelling(symbol, probabilities, new.features)


def _labelling_of(arrays: dict[str, np.ndarray]) -> Labelling:
    return Labelling(arrays["symbol"], arrays["probabilities"], arrays["features"])
