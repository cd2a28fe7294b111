"""The default beat classifier."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.recording import Recording
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.holternet_context import CONTEXT_SIZE
from ecgviewer.networks.holternet_inputs import LEAD_FACTS, STRETCH_BEATS, WAVE_LENGTH, HolterInputs
from ecgviewer.networks.layers import TimeConv, compand, fast_precision, pool_leads
from ecgviewer.networks.threads import in_threads

FEATURES = 64

#: A batch this small stays in the processor's cache.
_BEATS_IN_CACHE = 512


class WaveEncoder(nn.Module):
    """One lead of one beat as a vector. This is the part that is pre-trained without labels."""

    def __init__(self, width: int, size: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            [
                TimeConv(8, width, 5),
                TimeConv(width, width, 4, stride=2),
                TimeConv(width, 3 * width // 2, 4, stride=2),
                TimeConv(3 * width // 2, 2 * width, 2, stride=2),
            ]
        )
        self.out = nn.Linear(2 * width * WAVE_LENGTH // 16, size)

    def forward(self, waves: Tensor, usual: Tensor, spread: Tensor) -> Tensor:
        """(beats, leads, time) to (beats, leads, size)."""
        difference = waves - usual
        surprise = difference / (20 * spread + 0.1)
        views = compand(torch.stack([waves, usual, difference, surprise], dim=2), 0.05)
        # Two samples a step halve the work of the first layer and lose nothing.
        hidden = views.flatten(0, 1).unflatten(2, (-1, 2)).transpose(1, 2).flatten(2) * 2
        for layer in self.layers:
            hidden = layer(hidden).relu()
        return self.out(hidden.flatten(1)).unflatten(0, waves.shape[:2])


class HolterNet(BeatNetwork):
    """Encodes each lead in the light of the rhythm around it, then pools over the leads."""

    symbols = "NSVF/"
    fine_tuning_rate = 3e-4

    def __init__(self, width: int = 32, size: int = 128) -> None:
        super().__init__()
        self.config = {"width": width, "size": size}
        self.encoder = WaveEncoder(width, size)
        self.lead_facts = nn.Linear(LEAD_FACTS, size)
        self.context = nn.Sequential(
            nn.Linear(CONTEXT_SIZE, size), nn.SiLU(), nn.Linear(size, size), nn.SiLU()
        )
        self.context_for_leads = nn.Linear(size, size)
        self.each_lead = nn.Sequential(nn.SiLU(), nn.Linear(size, size), nn.SiLU())
        self.dropout = nn.Dropout(0.1)
        self.merge = nn.Sequential(
            nn.Linear(3 * size, size), nn.SiLU(), nn.Linear(size, FEATURES), nn.LayerNorm(FEATURES)
        )
        self.out = nn.Linear(FEATURES, len(self.symbols))
        #: From the features, the log odds that the detector marked something that is no beat.
        self.artefact = nn.Linear(FEATURES, 1)

    def inputs(
        self, recording: Recording, samples: NDArray[np.int64], lead_usable: NDArray[np.bool_]
    ) -> HolterInputs:
        return HolterInputs(PreparedRecording.of(recording), samples, lead_usable)

    def forward(self, *batch: Tensor) -> tuple[Tensor, Tensor]:
        waves, usual, spread, lead_facts, context = batch
        return self.classify(self.encoder(waves, usual, spread), lead_facts, context)

    def run_over(self, inputs: BeatInputs, count: int) -> Iterator[tuple[Tensor, Tensor]]:
        return self.run_at(inputs, np.arange(count))

    def run_at(
        self, inputs: BeatInputs, indices: NDArray[np.intp]
    ) -> Iterator[tuple[Tensor, Tensor]]:
        """As `run_over`, for the beats at these increasing indices, on all cores."""

        def run(chosen: NDArray[np.intp]) -> tuple[Tensor, Tensor]:
            parts = zip(*(rows.split(_BEATS_IN_CACHE) for rows in inputs.batch(chosen)), strict=True)
            with torch.no_grad(), fast_precision(torch.device("cpu")):
                logits, features = zip(*(self(*part) for part in parts), strict=True)
            return torch.cat(logits), torch.cat(features)

        edges = np.flatnonzero(np.diff(indices // STRETCH_BEATS)) + 1
        return in_threads(run, np.split(indices, edges) if len(indices) else [])

    def classify(self, code: Tensor, lead_facts: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        rhythm = self.context(context)
        leads = code + self.lead_facts(lead_facts) + self.context_for_leads(rhythm)[:, None]
        both = torch.cat([pool_leads(self.each_lead(leads)), rhythm], dim=1)
        features = self.merge(self.dropout(both)).float()
        with torch.autocast(features.device.type, enabled=False):
            return self.out(features), features
