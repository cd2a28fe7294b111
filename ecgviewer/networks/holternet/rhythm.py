"""The part of holternet that reads the beats in their order."""

import torch
from torch import Tensor, nn

from ecgviewer.networks.holternet.context import CONTEXT_BEATS, CONTEXT_SIZE
from ecgviewer.networks.holternet.inputs import BLOCK_BEATS, LEAD_FACTS, WAVE_LENGTH
from ecgviewer.networks.holternet.wave_facts import WAVE_FACTS
from ecgviewer.networks.layers import Dense, compand, pool_leads, residual_step

#: In beats. Together they reach 64 beats to either side.
_DILATIONS = (1, 2, 4, 8, 16, 32, 1)
_LEAD_WIDTH = 32
#: A sequence is filled up to a multiple of this, since oneDNN compiles anew for every length.
_LENGTH_STEP = (BLOCK_BEATS + 2 * CONTEXT_BEATS) // 4


class RhythmReader(nn.Module):
    """Dilated convolutions along the beats, which tell a rate that climbs from one that jumps."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lead = Dense(2 * WAVE_LENGTH + LEAD_FACTS, _LEAD_WIDTH)
        self.beat = nn.Sequential(
            Dense(2 * _LEAD_WIDTH + CONTEXT_SIZE + WAVE_FACTS, 2 * width),
            nn.SiLU(),
            Dense(2 * width, width),
        )
        self.steps = nn.ModuleList(nn.Linear(3 * width, width) for _ in _DILATIONS)
        self.norm = nn.LayerNorm(width)

    def forward(
        self,
        difference: Tensor,
        kin: Tensor,
        lead_facts: Tensor,
        context: Tensor,
        sequence: Tensor | None = None,
    ) -> Tensor:
        """Shape (beats, width). A beat sees only those with its number in `sequence`."""
        if sequence is None:
            return self._one_sequence(difference, kin, lead_facts, context)
        hidden = self._each_beat(difference, kin, lead_facts, context)
        for step, gap in zip(self.steps, _DILATIONS, strict=True):
            padded = nn.functional.pad(hidden, (0, 0, gap, gap))
            numbers = nn.functional.pad(sequence, (gap, gap))[:, None]
            earlier = padded[: len(hidden)] * (numbers[: len(hidden)] == sequence[:, None])
            later = padded[2 * gap :] * (numbers[2 * gap :] == sequence[:, None])
            hidden = hidden + step(torch.cat([earlier, hidden, later], dim=1)).relu()
        return self.norm(hidden)

    @torch.no_grad()
    def _one_sequence(self, *columns: Tensor) -> Tensor:
        """The same steps as convolutions, which need no copies of the neighbours."""
        count = len(columns[0])
        if missing := -count % _LENGTH_STEP:
            columns = tuple(torch.cat([c, c.new_zeros(missing, *c.shape[1:])]) for c in columns)
        series = self._each_beat(*columns)[None]
        width = series.shape[2]
        for step, gap in zip(self.steps, _DILATIONS, strict=True):
            assert isinstance(step, nn.Linear)
            series[:, count:] = 0
            series = residual_step(series, step.weight.view(width, 3, width).mT, step.bias, gap)
        return self.norm(series[0, :count])

    def _each_beat(self, difference: Tensor, kin: Tensor, facts: Tensor, context: Tensor) -> Tensor:
        waves = compand(torch.cat([difference, kin], dim=2), 0.05).mul_(2)
        leads = self.lead(torch.cat([waves, facts], dim=2)).relu_()
        return self.beat(torch.cat([pool_leads(leads), context], dim=1))
