"""The shipped beat models of the papers, as analysis and Retrain use them."""

from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.analysis.pipeline import analyze, label_beats
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.stored.model_file import read_card, read_model, write_model
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.networks.base import BeatNetwork
from ecgviewer.networks.weights import load_network
from ecgviewer.workspace.open_study import passing_study

BEAT_MODELS = ("dbn", "sparse-autoencoder", "dbn-two-lead", "dag-cnn", "cdae")
each_model = pytest.mark.parametrize("name", BEAT_MODELS)


def shipped(name):
    return RESOURCES / "models" / f"{name}.safetensors"


@pytest.fixture(scope="module")
def bigeminy(data):
    """Four minutes of a training record with many ventricular beats, and its reference beats."""
    source = open_recording(data / "mitdb" / "119.hea")
    stop = 240 * 360
    beats = read_annotations(data / "mitdb" / "119.atr", source.fs).beats()
    kept = beats.sample < stop
    return ArrayRecording.of(source.read(0, stop), 360), beats.sample[kept], beats.symbol[kept]


@each_model
def test_labels_a_raw_signal_with_confidences(name, bigeminy):
    recording, samples, symbols = bigeminy
    found = analyze(recording, shipped(name))
    theirs, ours = pair_beats(samples, found.sample, recording.fs)
    labelling = found.labelling
    assert np.sum(labelling.symbol[ours] == symbols[theirs]) > 0.9 * len(samples)
    assert labelling.probabilities.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert np.array_equal(labelling.probabilities.argmax(axis=1), groups_of(labelling.symbol))
    assert 0 < labelling.features.shape[1] <= 64


@each_model
def test_retrain_carries_corrections_to_like_beats_and_no_others(name, bigeminy, tmp_path):
    recording, samples, symbols = bigeminy
    with passing_study(write_signal(recording, tmp_path, "own", force=False)[0]) as study:
        study.analyze(name)
        theirs, ours = pair_beats(samples, study.beats.sample, recording.fs)
        wide, early = symbols[theirs] == "V", samples[theirs] < samples[-1] / 2
        study.relabel(study.beats.sample[ours[wide & early]], "F")
        study.retrain()
        after = groups_of(study.beats.symbol[ours])
    assert np.mean(after[wide & ~early] == Group.F) > 0.8
    assert np.mean(after[~wide] == Group.N) > 0.9


@pytest.mark.parametrize("name", ["sparse-autoencoder", "dbn-two-lead", "dag-cnn"])
def test_a_model_stored_before_the_usual_beat_was_removed_is_given_whole_beats(
    name, bigeminy, tmp_path
):
    recording, samples, symbols = bigeminy
    card, weights = read_model(shipped(name))
    config = {key: value for key, value in card.config.items() if key != "relative"}
    write_model(tmp_path / "earlier.safetensors", replace(card, config=config), weights)

    def normal_beat_height(path):
        inputs = load_network(path, BeatNetwork)[0].inputs(
            recording, samples, np.ones((2, 1), bool)
        )
        (windows,) = inputs.batch(np.flatnonzero(symbols == "N"))
        return np.ptp(np.median(windows[:, 0], axis=0))

    assert normal_beat_height(tmp_path / "earlier.safetensors") > 1
    assert normal_beat_height(shipped(name)) < 0.2


@each_model
def test_lost_flat_and_huge_signal_gives_finite_probabilities(name):
    signal = np.repeat([[0, np.nan, 1e4, -1e4]] * 2, 1000, axis=1)
    samples = np.array([0, 500, 1500, 2500, 3000, 3999])
    network, _ = load_network(shipped(name), BeatNetwork)
    inputs = network.inputs(ArrayRecording.of(signal, 200), samples, np.zeros((2, 20), bool))
    assert np.isfinite(label_beats(network, inputs, len(samples)).probabilities).all()


@each_model
def test_one_lead_is_enough_or_refused_with_the_reason(name):
    recording = ArrayRecording.of(np.zeros(2000), 200)
    if name in ("dbn-two-lead", "cdae"):
        assert read_card(shipped(name)).min_leads == 2
        with pytest.raises(ModelError, match="needs 2 leads"):
            analyze(recording, shipped(name))
    else:
        assert len(analyze(recording, shipped(name)).sample) == 0


def test_the_files_are_small_and_credit_their_data():
    paths = [shipped(name) for name in (*BEAT_MODELS, "rhythm-dnn")]
    assert sum(path.stat().st_size for path in paths) < 10e6
    for card in map(read_card, paths):
        assert card.origin == "shipped"
        assert "PhysioNet" in card.training_data
