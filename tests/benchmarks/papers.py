"""Size and speed of the beat models: python -m tests.benchmarks.papers RECORD.hea"""

import sys
import time
from pathlib import Path

import numpy as np
import torch

from ecgviewer.analysis.pipeline import label_beats
from ecgviewer.core.product import RESOURCES
from ecgviewer.findings.score_tables import print_table
from ecgviewer.formats.stored.model_file import read_card
from ecgviewer.networks.base import Network
from ecgviewer.networks.weights import load_network
from ecgviewer.papers.common.examples import reference_beats
from ecgviewer.papers.rhythm_dnn.rate_classes import classify_rate

BEATS_A_DAY = 100_000


def label(network, recording, samples):
    """All that depends on the model: its filters and windows, and its detector if it has one."""
    if hasattr(network, "detect"):
        network.detect(recording)
    usable = np.ones((len(recording.leads), int(recording.duration_s) + 1), bool)
    label_beats(network, network.inputs(recording, samples, usable), len(samples))


def main(header):
    torch.set_num_threads(1)
    recording, samples, _ = reference_beats(Path(header))
    rows = []
    for path in sorted((RESOURCES / "models").glob("*.safetensors")):
        network, times_s = load_network(path, Network)[0], []
        for _ in range(3):
            started = time.process_time()
            if read_card(path).task == "beats":
                label(network, recording, samples)
            else:
                classify_rate(samples, recording.fs, recording.n_samples, path)
            times_s.append(time.process_time() - started)
        weights = sum(parameter.numel() for parameter in network.parameters())
        day_s = min(times_s) * BEATS_A_DAY / len(samples)
        rows.append([path.stem, f"{weights:,}", round(path.stat().st_size / 1e3), f"{day_s:.1f}"])
    print_table(header, ("model", "weights", "kB", f"CPU s for {BEATS_A_DAY:,} beats"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
