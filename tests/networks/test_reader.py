import numpy as np
import pytest
import torch

from ecgviewer.analysis.detection import detect
from ecgviewer.analysis.reading import READER
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.reader import network
from ecgviewer.networks.reader.inputs import ReaderInputs
from ecgviewer.networks.reader.network import Reader
from ecgviewer.networks.weights import load_network
from ecgviewer.workspace.demo import demo_record


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The sample recording, with ten seconds of nothing in it."""
    demo = open_recording(demo_record(tmp_path_factory.mktemp("demo")))
    signal = demo.read(0, demo.n_samples)
    signal[:, 36_000:39_600] = np.nan
    recording = PreparedRecording.of(ArrayRecording.of(signal, demo.fs))
    return ReaderInputs(detect(recording).detected, recording.windows)


@pytest.fixture(scope="module")
def reader():
    return load_network(READER, Reader)[0]


def rhythms(logits):
    return logits.rhythm.float().softmax(1)


def test_the_steps_cover_a_gap_and_hold_every_complex_once(inputs):
    steps = inputs.steps
    assert steps.start[0] == 0 and (np.diff(steps.start) > 0).all()
    assert np.diff(steps.time).max() < 1.5 * 128 and (steps.row < 0).sum() >= 6
    assert (steps.row[steps.of_complex] == np.arange((steps.row >= 0).sum())).all()


def test_a_recording_is_read_alike_in_training_and_in_use(reader, inputs):
    columns = [*map(torch.from_numpy, inputs.block(slice(None)))]
    twice = [torch.cat([column, column]) for column in columns]
    sequence = torch.arange(2).repeat_interleave(len(inputs.steps))
    with torch.no_grad():
        trained = rhythms(reader(*twice, sequence))[: len(inputs.steps)]
    assert (trained - rhythms(reader.read(inputs))).abs().max() < 0.01


def test_where_the_blocks_meet_hardly_matters(reader, inputs, monkeypatch):
    whole = rhythms(reader.read(inputs))
    monkeypatch.setattr(network, "_BLOCK", 160)
    # What a step is compared with may lie beyond the margin, so a few steps differ a little.
    in_blocks = rhythms(reader.read(inputs))
    assert (whole.argmax(1) == in_blocks.argmax(1)).all()
    assert (whole - in_blocks).abs().amax(1).quantile(0.95) < 0.05
