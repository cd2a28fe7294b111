"""Gradient descent as the detector and holternet use it."""

import logging
from collections.abc import Callable, Iterator
from itertools import islice

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from ecgviewer.networks.layers import fast_precision

logger = logging.getLogger(__name__)


def training_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def descend(
    module: nn.Module,
    loss_of: Callable[..., Tensor],
    batches: Iterator[tuple[Tensor, ...]],
    steps: int,
    rate: float,
    weight_decay: float = 0.05,
) -> None:
    """Train `module` with AdamW, and leave it on the CPU with the running mean of its weights."""
    device = training_device()
    module.to(device).train()
    matrices = [weight for weight in module.parameters() if weight.dim() > 1]
    biases = [weight for weight in module.parameters() if weight.dim() <= 1]
    optimizer = torch.optim.AdamW(
        [{"params": matrices}, {"params": biases, "weight_decay": 0}],
        rate,
        betas=(0.9, 0.98),
        weight_decay=weight_decay,
        fused=True,
    )
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: min((step + 1) / (0.03 * steps + 1), 1.05 - step / steps)
    )
    mean = AveragedModel(module, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / (1 + steps / 160)))
    recent = []
    for step, batch in enumerate(islice(batches, steps), 1):
        with fast_precision(device):
            loss = loss_of(*(tensor.to(device) for tensor in batch))
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(module.parameters(), 1.0)
        optimizer.step()
        schedule.step()
        if step % 8 == 0 or step == steps:
            mean.update_parameters(module)
        recent.append(loss.detach())
        if step % max(steps // 10, 1) == 0:
            logger.info("step %d of %d: loss %.4f", step, steps, torch.stack(recent).mean())
            recent.clear()
    module.load_state_dict(mean.module.state_dict())
    module.cpu().eval()
