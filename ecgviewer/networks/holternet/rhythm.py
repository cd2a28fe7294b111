"""The part of holternet that reads the beats in their order."""

import torch
from torch import Tensor, nn

from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.inputs import LEAD_FACTS, WAVE_LENGTH
from ecgviewer.networks.holternet.wave_facts import WAVE_FACTS
from ecgviewer.networks.layers import compand, pool_leads

#: In beats. Together they reach 64 beats to either side.
_DILATIONS = (1, 2, 4, 8, 16, 32, 1)
_LEAD_WIDTH = 32


class RhythmReader(nn.Module):
    """Dilated convolutions along the beats, which tell a rate that climbs from one that jumps."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lead = nn.Linear(2 * WAVE_LENGTH + LEAD_FACTS, _LEAD_WIDTH)
        self.beat = nn.Sequential(
            nn.Linear(2 * _LEAD_WIDTH + CONTEXT_SIZE + WAVE_FACTS, 2 * width),
            nn.SiLU(),
            nn.Linear(2 * width, width),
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
        waves = compand(torch.cat([difference, kin], dim=2), 0.05).mul_(2)
        leads = self.lead(torch.cat([waves, lead_facts], dim=2)).relu_()
        hidden = self.beat(torch.cat([pool_leads(leads), context], dim=1))
        for step, gap in zip(self.steps, _DILATIONS, strict=True):
            padded = nn.functional.pad(hidden, (0, 0, gap, gap))
            earlier, later = padded[: len(hidden)], padded[2 * gap :]
            if sequence is not None:
                numbers = nn.functional.pad(sequence, (gap, gap))[:, None]
                earlier = earlier * (numbers[: len(hidden)] == sequence[:, None])
                later = later * (numbers[2 * gap :] == sequence[:, None])
            hidden = hidden + step(torch.cat([earlier, hidden, later], dim=1)).relu()
        return self.norm(hidden)
