"""The training loop and the records that the AF and VF networks share."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.learning.catalogue import TrainingRequest
from ecgviewer.learning.training.rr_sequences import UNKNOWN

_PEAK_RATE = 6e-3


def data_folder(request: TrainingRequest) -> Path:
    if request.data is None:
        raise EcgViewerError(f"Training {request.name} needs --data, the folder of databases")
    return request.data


def fit(network: nn.Module, next_loss: Callable[[torch.device], Tensor], steps: int) -> None:
    """Lower the loss of fresh batches for `steps` steps; leave the network ready to use."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    network.to(device).train()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, _PEAK_RATE, total_steps=max(steps, 20), pct_start=0.15
    )
    for _ in range(steps):
        optimizer.zero_grad()
        next_loss(device).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        schedule.step()
    network.cpu().eval()


def binary_loss(logits: Tensor, target: Tensor) -> Tensor:
    """Cross-entropy over the targets that are not `UNKNOWN`."""
    return functional.binary_cross_entropy_with_logits(
        logits, target.clamp(min=0).float(), (target != UNKNOWN).float()
    )
