import numpy as np
import torch

from ecgviewer.papers.cdae.network import unit_range
from ecgviewer.papers.cdae.training import CdaeSettings, pretrain


def test_the_autoencoder_learns_to_reconstruct():
    phases = np.random.default_rng(0).uniform(0, 7, (200, 2, 1))
    windows = np.sin(np.linspace(0, 9, 160) + phases).astype(np.float32)
    _, autoencoder = pretrain(CdaeSettings(pretraining_steps=60), windows, "NV")
    clean = unit_range(torch.from_numpy(windows))
    assert (autoencoder(clean) - clean).square().mean() < 0.2 * clean.var()
