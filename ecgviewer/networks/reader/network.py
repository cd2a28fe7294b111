"""Names the rhythm at each step of a recording, and says what each complex is."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ecgviewer.core.labels import Group
from ecgviewer.networks.base import Network
from ecgviewer.networks.layers import Dense, compand, residual_step
from ecgviewer.networks.reader.inputs import FACTS, LEAD_FACTS, WAVE_SIZE, ReaderInputs
from ecgviewer.networks.rhythm_classes import CLASSES
from ecgviewer.networks.threads import in_threads

#: In steps. Together they reach 66 to either side.
_DILATIONS = (1, 2, 4, 8, 16, 32, 2, 1)
#: A recording is read in blocks of so many steps, each with a margin to either side.
_BLOCK = 2880
_MARGIN = 96
#: A block is filled up to a multiple of this, since oneDNN compiles anew for every length.
_LENGTH_STEP = 256
_LEAD_WIDTH = 96
_LEAD_SIZE = 56


class Logits(NamedTuple):
    """Each of shape (steps, outputs)."""

    #: Of each of `CLASSES`.
    rhythm: Tensor
    #: The log odds of AF and of flutter.
    atria: Tensor
    group: Tensor
    #: The log odds that the complex is a beat.
    beat: Tensor


_OUTPUTS = (len(CLASSES), 2, len(Group), 1)


class Reader(Network):
    """Encodes each lead of each step, pools over the leads, then convolves along the steps."""

    def __init__(self, width: int = 112) -> None:
        super().__init__()
        self.config = {"width": width}
        self.wave = Dense(4 * WAVE_SIZE, _LEAD_WIDTH)
        self.lead_facts = Dense(LEAD_FACTS, _LEAD_WIDTH)
        self.lead = Dense(_LEAD_WIDTH, _LEAD_SIZE)
        self.step = nn.Sequential(
            Dense(2 * _LEAD_SIZE + FACTS, 3 * width // 2), nn.ReLU(), Dense(3 * width // 2, width)
        )
        self.along = nn.ModuleList(nn.Linear(3 * width, width) for _ in _DILATIONS)
        self.norm = nn.LayerNorm(width)
        self.hidden = Dense(width, width)
        self.out = nn.Linear(width, sum(_OUTPUTS))

    def forward(self, waves: Tensor, lead_facts: Tensor, facts: Tensor, sequence: Tensor) -> Logits:
        """For `ReaderInputs.block`. A step sees only those with its number in `sequence`."""
        hidden = self._each_step(waves, lead_facts, facts)
        for layer, gap in zip(self.along, _DILATIONS, strict=True):
            beside = [
                hidden.roll(k, 0) * (sequence.roll(k) == sequence)[:, None] for k in (gap, -gap)
            ]
            hidden = hidden + layer(torch.cat([beside[0], hidden, beside[1]], dim=1)).relu()
        return self._logits(hidden)

    def read(self, inputs: ReaderInputs) -> Logits:
        """All the steps of one recording, a block to each core."""
        count = len(inputs.steps)

        def block(start: int) -> Tensor:
            first = max(start - _MARGIN, 0)
            columns = inputs.block(slice(first, start + _BLOCK + _MARGIN))
            return self._one_sequence(*columns)[start - first :][:_BLOCK].half()

        logits = torch.cat(list(in_threads(block, range(0, count, _BLOCK))))
        return Logits(*logits.split(_OUTPUTS, dim=1))

    @torch.no_grad()
    def _one_sequence(self, *columns: np.ndarray) -> Tensor:
        """The steps of `forward` as convolutions, which need no copies of the neighbours."""
        count, padded = len(columns[0]), list(map(torch.from_numpy, columns))
        if missing := -count % _LENGTH_STEP:
            padded = [torch.cat([c, c.new_zeros(missing, *c.shape[1:])]) for c in padded]
        series = self._each_step(*padded)[None]
        width = series.shape[2]
        for layer, gap in zip(self.along, _DILATIONS, strict=True):
            assert isinstance(layer, nn.Linear)
            series[:, count:] = 0
            series = residual_step(series, layer.weight.view(width, 3, width).mT, layer.bias, gap)
        return torch.cat(self._logits(series[0]), dim=1)[:count]

    def _each_step(self, waves: Tensor, lead_facts: Tensor, facts: Tensor) -> Tensor:
        own, kin, conducted = waves.unbind(2)
        views = compand(torch.cat([own, kin, own - kin, own - conducted], dim=2), 0.02).mul_(2)
        leads = self.lead((self.wave(views) + self.lead_facts(lead_facts)).relu_()).relu()
        usable = lead_facts[:, :, :1]
        first, *others = (leads * usable).unbind(1)
        total = largest = first
        for lead in others:
            total, largest = total + lead, torch.maximum(largest, lead)
        return self.step(torch.cat([total / usable.sum(1).clamp(min=1), largest, facts], dim=1))

    def _logits(self, hidden: Tensor) -> Logits:
        hidden = self.norm(hidden)
        return Logits(*self.out(hidden + self.hidden(hidden).relu()).split(_OUTPUTS, dim=1))
