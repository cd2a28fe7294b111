import shutil

import numpy as np
import pytest
import torch

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.inputs import BLOCK_BEATS, LEAD_FACTS, WAVE_LENGTH
from ecgviewer.networks.holternet.network import FEATURES, HolterNet, views_of
from ecgviewer.networks.holternet.wave_facts import WAVE_FACTS
from ecgviewer.networks.weights import load_network, save_network, shared_network
from tests.support.shipped import SHIPPED_HOLTERNET

FS = 128


@pytest.fixture(scope="module")
def network():
    return load_network(SHIPPED_HOLTERNET, HolterNet)[0]


def bigeminy(count):
    """Two leads in which every other beat is early and wide, and the samples of the beats."""
    samples = np.cumsum(np.resize([130, 62], count))
    lag = np.arange(-20, 21)
    signal = np.random.default_rng(0).normal(0, 0.01, (2, samples[-1] + FS))
    signal[:, samples[0::2, None] + lag] += np.outer([1, -0.6], np.exp(-((lag / 2) ** 2)))[:, None]
    signal[:, samples[1::2, None] + lag] += np.outer([-1, -2], np.exp(-((lag / 7) ** 2)))[:, None]
    return signal, samples


def inputs_of(network, signal, samples):
    usable = np.ones((len(signal), signal.shape[1] // FS + 1), bool)
    return network.inputs(ArrayRecording.of(signal, FS), samples, usable)


def test_a_beats_input_hardly_depends_on_which_others_are_asked_for(network):
    signal, samples = bigeminy(BLOCK_BEATS + 700)
    inputs = inputs_of(network, signal, samples)
    some = np.array([0, 600, 601, 1279, BLOCK_BEATS - 1, BLOCK_BEATS, len(samples) - 1])
    for few, every in zip(inputs.batch(some), inputs.batch(np.arange(len(samples))), strict=True):
        torch.testing.assert_close(few, every[some], atol=0.05, rtol=0)


def test_the_early_beats_of_bigeminy_do_not_become_the_usual_beat(network):
    difference = inputs_of(network, *bigeminy(300)).batch(np.arange(300))[1].abs().amax(dim=(1, 2))
    assert difference[2::2].max() < 0.15 and difference[1::2].min() > 1


def test_the_order_and_polarity_of_the_leads_do_not_matter(network):
    signal, samples = bigeminy(100)
    with torch.no_grad():
        plain, turned = (
            network(*inputs_of(network, leads, samples).batch(np.arange(100)))[0]
            for leads in (signal, signal[::-1] * [[-1], [1]])
        )
    torch.testing.assert_close(plain, turned, atol=0.01, rtol=0)


def test_the_fast_path_agrees_with_the_plain_one(network):
    signal, samples = bigeminy(BLOCK_BEATS + 100)
    inputs = inputs_of(network, signal, samples)
    logits, features = map(torch.cat, zip(*network.run_over(inputs, len(samples)), strict=True))
    with torch.no_grad():
        plain = network(*inputs.batch(np.arange(len(samples))))[0]
    assert features.shape == (len(samples), FEATURES)
    torch.testing.assert_close(logits.softmax(1), plain.softmax(1), atol=0.05, rtol=0)


def test_the_rhythm_is_read_alike_in_training_and_in_use(network):
    random = torch.Generator().manual_seed(0)
    shapes = (2, WAVE_LENGTH), (2, WAVE_LENGTH), (2, LEAD_FACTS), (CONTEXT_SIZE + WAVE_FACTS,)
    beats = [torch.randn(150, *shape, generator=random) for shape in shapes]
    with torch.no_grad():
        in_training = network.rhythm(*beats, torch.ones(150, dtype=torch.long))
        torch.testing.assert_close(network.rhythm(*beats), in_training, atol=1e-4, rtol=0)


def test_an_encoder_applies_its_layers_to_each_lead_of_each_beat(network):
    encoder = next(iter(network)).encoder
    views = views_of(*torch.rand(4, 7, 2, WAVE_LENGTH, generator=torch.Generator().manual_seed(0)))
    hidden = encoder.second(encoder.first(views[:, 5, 1][None]).relu()).relu()
    plain = encoder.out(encoder.pairs(hidden.reshape(-1, encoder.pairs.in_features)).relu().ravel())
    torch.testing.assert_close(encoder(views)[5, 1], plain, atol=1e-4, rtol=0)


def test_a_shared_network_is_loaded_once_and_again_when_its_file_changes(tmp_path):
    path = shutil.copyfile(SHIPPED_HOLTERNET, tmp_path / "clinic.safetensors")
    first, card = shared_network(path, HolterNet)
    assert shared_network(path, HolterNet)[0] is first
    save_network(path, HolterNet(members=2), card)
    assert len(shared_network(path, HolterNet)[0].members) == 2
