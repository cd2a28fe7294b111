"""Gradient descent for the networks that every analysis uses."""

import logging
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from ecgviewer.networks.layers import fast_precision
from ecgviewer.networks.memory import keep_freed_memory
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.muon import Muon

logger = logging.getLogger(__name__)

#: A layer with fewer outputs is an output layer.
_HIDDEN_WIDTH = 16


def training_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def descend(
    module: nn.Module,
    loss_of: Callable[..., Tensor],
    batches: Iterator[tuple[Tensor, ...]],
    steps: int,
    rate: float,
    weight_decay: float = 0.05,
    *,
    muon: bool = False,
    last_share: float = 0.05,
    checkpoint: Checkpoint | None = None,
) -> None:
    """Train `module`, and leave it on the CPU with the running mean of its weights.

    The optimiser is AdamW; with `muon`, only for the biases and the output layers. The `rate`
    falls evenly to `last_share` of itself.
    """
    keep_freed_memory()
    device = training_device()
    module.to(device).train()
    weights = list(module.parameters())
    matrices = [weight for weight in weights if weight.dim() > 1]
    for_adam: list[dict[str, Any]] = [
        {"params": [weight for weight in matrices if not muon or len(weight) < _HIDDEN_WIDTH]},
        {"params": [weight for weight in weights if weight.dim() <= 1], "weight_decay": 0},
    ]
    optimizers: list[torch.optim.Optimizer] = [
        torch.optim.AdamW(for_adam, rate, betas=(0.9, 0.98), weight_decay=weight_decay, fused=True)
    ]
    if muon:
        hidden = [weight for weight in matrices if len(weight) >= _HIDDEN_WIDTH]
        optimizers.append(Muon(hidden, rate, weight_decay))
    mean = AveragedModel(module, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / (1 + steps / 160)))
    recent = []
    parts: list[Any] = [module, mean, *optimizers]
    done = checkpoint.resume(parts, steps) if checkpoint else 0
    for step, batch in enumerate(islice(batches, steps - done), done + 1):
        with fast_precision(device):
            loss = loss_of(*(tensor.to(device) for tensor in batch))
        module.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(weights, 1.0, foreach=True)
        share = min(step / (0.03 * steps + 1), 1.05 - (1.05 - last_share) * (step - 1) / steps)
        for optimizer in optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate * share
            optimizer.step()
        if step % 8 == 0 or step == steps:
            mean.update_parameters(module)
        if checkpoint:
            checkpoint.keep(parts, step, steps)
        recent.append(loss.detach())
        if step % max(steps // 10, 1) == 0:
            logger.info("step %d of %d: loss %.4f", step, steps, torch.stack(recent).mean())
            recent.clear()
    module.load_state_dict(mean.module.state_dict())
    module.cpu().eval()
