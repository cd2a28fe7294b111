"""The Retrain job. Only the worker imports this module."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Basis, Shown
from ecgviewer.adaptation.false_beats import false_beats
from ecgviewer.adaptation.following import unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.label_learning import LabelLearning
from ecgviewer.adaptation.lessons import differing_time, spliced
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.adaptation.missed_beats import missed_beats
from ecgviewer.adaptation.parts import Parts
from ecgviewer.adaptation.propagation import shipped_propagation
from ecgviewer.adaptation.rhythm_learning import learned_spans
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import NO_RHYTHM, Setting
from ecgviewer.core.labels import groups_of
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.formats.stored.array_file import read_arrays, read_table
from ecgviewer.formats.stored.reading_arrays import stored_reading
from ecgviewer.formats.stored.row_file import NewTable, RowFile, Table
from ecgviewer.networks.base import BeatNetwork
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.networks.threads import on_one_core
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.worker.analysis_jobs import bytes_of, stored_inputs, write_labelling
from ecgviewer.worker.files import (
    INPUT_FILE,
    Source,
    open_source,
    read_record,
    write_record,
)
from ecgviewer.worker.retrain_files import RESULT_FILE, RetrainInput, RetrainResult, SpanColumns


class _Detections(NamedTuple):
    """As in `Analysis`. The tables are in scratch files."""

    sample: NDArray[np.int64]
    detection: NDArray[np.float32]
    shape: Table
    #: Of the first labelling, until the fine-tuned network's are laid over them.
    features: Table


def warm_up() -> None:
    """Load what Retrain needs."""
    shipped_propagation()


def retrain(
    folder: Path,
    progress: Progress,
    source: Source,
    found: str,
    first: str,
    latest: str,
    parts: int,
) -> dict[str, Any]:
    """Write the `RetrainResult`, and the labelling if that is new. Return the `Trial` as a dict.

    `found`, `first` and `latest` are the files of the analysis, its labelling, and the one now.
    `parts` is the value of the `Parts` to use.
    """
    recording, model = open_source(source), folder / "patient.safetensors"
    prepared = PreparedRecording.of(recording)
    release = partial(release_freed_memory, recording.duration_s)
    model.write_bytes(_array_in(first, "network").tobytes())
    network, card = load_network(model, BeatNetwork)  # type: ignore[type-abstract]
    with on_one_core(), ExitStack() as scratch:

        def new_table(shape: tuple[int, ...], dtype: Any) -> RowFile:
            return scratch.enter_context(RowFile(folder, shape, dtype))

        detections = _detections_in(found, first, new_table)
        given = read_record(folder / INPUT_FILE, RetrainInput)
        result, given = _rhythms_and_beats(given, prepared, found, detections, _labels_in(first))
        write_record(folder / RESULT_FILE, result)
        progress(0.1)

        learning = _learning(
            given, detections, first, latest, recording.fs, Parts(parts), new_table
        )
        usable = _array_in(found, "lead_usable")
        inputs = partial(stored_inputs, network, prepared, given.shown.sample, usable, found)
        features, marked, first_group = (
            detections.features,
            given.marked_setting,
            learning.first_group,
        )
        del given, detections
        release()
        labels, trial = learning.run(network, inputs, features, part_of(progress, 0.1, 1))
        del learning
        before = _labels_in(latest)
        labels = _raw(labels, before, marked, first_group)
        release()
        if trial.better:
            save_network(model, network, replace(card, origin="patient", figures={}))
            labels, weights = replace(labels, features=features[:]), bytes_of(model)
        elif np.array_equal(labels.symbol, before.symbol):
            return asdict(trial)
        else:
            labels = replace(labels, features=_array_in(latest, "features"))
            weights = _array_in(latest, "network")
    write_labelling(folder, labels, _array_in(found, "detection"), weights)
    del labels, before
    release()
    return asdict(trial)


def _learning(
    given: RetrainInput,
    detections: _Detections,
    first: str,
    latest: str,
    fs: float,
    parts: Parts,
    new_table: NewTable,
) -> LabelLearning:
    setting, first_group = given.unmarked_setting, groups_of(_array_in(first, "symbol"))
    decided = _decided(_labels_in(first), setting, first_group)
    likeness = Likeness(
        detections.features,
        detections.shape,
        detections.sample / fs,
        unaided_log_odds(shipped_settings(), decided.probabilities, detections.detection),
        given.evidence.basis != Basis.ABSENT,
        new_table,
    )
    return LabelLearning(
        decided,
        decided if latest == first else _decided(_labels_in(latest), setting, first_group),
        likeness,
        given.evidence,
        given.learned,
        setting,
        first_group,
        given.shown,
        parts,
    )


def _rhythms_and_beats(
    given: RetrainInput,
    recording: PreparedRecording,
    found: str,
    detections: _Detections,
    first: Labelling,
) -> tuple[RetrainResult, RetrainInput]:
    """What is learned of the rhythms and the detections, and `given` as it then stands."""
    spans = before = given.found_spans.spans
    (sample, detection, shape, features), lessons = detections, given.rhythms
    if reading := stored_reading(found):
        facts = (features, before, recording.fs, recording.n_samples)
        spans = learned_spans(lessons, reading, *facts)
        spans = spliced(spans, given.latest_spans.spans, lessons.fixed)
    changed = (differing_time(before, spans) - lessons.settled).contains(sample)
    new = Setting.of(sample, spans, reading)
    unmarked, marked = (
        Setting(
            **{name: np.where(changed, vars(new)[name], old) for name, old in vars(each).items()}
        )
        for each in (given.unmarked_setting, given.marked_setting)
    )
    group = groups_of(first.symbol)
    removed = false_beats(given.beats, detection, features, shape, group)
    added, symbol = missed_beats(given.beats, recording)

    result = RetrainResult(SpanColumns.of(spans), removed, added, symbol)
    basis = given.evidence.basis.copy()
    basis[given.shown.row[np.isin(given.shown.sample, removed)]] = Basis.ABSENT
    shown = _shown_after(given.shown, result, np.where(changed, first.decided(marked).symbol, ""))
    evidence = replace(given.evidence, basis=basis)
    return result, replace(
        given, evidence=evidence, shown=shown, unmarked_setting=unmarked, marked_setting=marked
    )


def _shown_after(shown: Shown, result: RetrainResult, renamed: np.ndarray) -> Shown:
    """With the beats that came and went. `renamed` has a detection's symbol in its new rhythm."""
    new = np.append(renamed, "")[shown.row]
    symbol = np.where((new != "") & (shown.origin == int(Origin.MODEL)), new, shown.symbol)
    places = shown.sample.searchsorted(result.added)
    sample = np.insert(shown.sample, places, result.added)
    kept = ~np.isin(sample, result.removed)
    return Shown(
        sample[kept],
        np.insert(symbol, places, result.added_symbol)[kept],
        np.insert(shown.origin, places, Origin.MODEL)[kept],
        np.insert(shown.row, places, -1)[kept],
    )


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


def _detections_in(found: str, first: str, new_table: NewTable) -> _Detections:
    features = read_table(Path(first), "features", new_table)
    shape = read_table(Path(found), "shape", new_table)
    return _Detections(_array_in(found, "sample"), _array_in(found, "detection"), shape, features)


def _labels_in(file: str) -> Labelling:
    """Without the features, which are read only while needed: two weeks' take over 200 MB."""
    said = read_arrays(Path(file), "symbol", "probabilities")
    return Labelling(**said, features=np.empty((len(said["symbol"]), 0), np.float16))


def _array_in(file: str, name: str) -> np.ndarray:
    return read_arrays(Path(file), name)[name]
