"""Building blocks that run fast on a CPU."""

from functools import cache

import torch
from torch import Tensor, nn

#: Below this many multiplications, setting a convolution up costs more than it saves.
_LARGE_PRODUCT = 4_000_000
_HAS_ONEDNN = torch.backends.mkldnn.is_available()


class Dense(nn.Linear):
    """`nn.Linear`, which takes a large product without gradients to oneDNN.

    Torch would give it to MKL, which runs at half speed on processors that are not Intel's.
    """

    def forward(self, rows: Tensor) -> Tensor:
        large = rows.numel() * self.out_features >= _LARGE_PRODUCT
        if torch.is_grad_enabled() or not (large and rows.is_cpu and _HAS_ONEDNN):
            return super().forward(rows)
        series = rows.reshape(1, 1, -1, self.in_features).permute(0, 3, 1, 2)
        # A dilation changes nothing in a kernel of one, but without it torch turns to MKL again.
        made = nn.functional.conv2d(series, self.weight[..., None, None], self.bias, dilation=2)
        return made.permute(0, 2, 3, 1).reshape(*rows.shape[:-1], self.out_features)


class TimeConv(nn.Conv2d):
    """A convolution along time for tensors of shape (batch, time, channels).

    With the channels last, oneDNN needs no reordering and runs several times faster than Conv1d.
    """

    def __init__(self, inputs: int, outputs: int, size: int, stride: int = 1, dilation: int = 1):
        padding = (dilation * (size - 1) + 1 - stride) // 2
        super().__init__(inputs, outputs, (1, size), (1, stride), (0, padding), (1, dilation))
        nn.init.kaiming_normal_(self.weight, nonlinearity="relu")

    def forward(self, series: Tensor) -> Tensor:
        return _as_series(super().forward(_as_image(series)))


def residual_step(series: Tensor, kernel: Tensor, bias: Tensor | None, gap: int) -> Tensor:
    """`series` (batch, time, channels) plus its rectified convolution.

    `kernel` has shape (channels, channels, 3), and its taps lie `gap` apart.
    """

    def convolved(weight: Tensor) -> Tensor:
        return _as_series(
            nn.functional.conv2d(_as_image(series), weight, bias, 1, (0, gap), (1, gap))
        )

    if torch.is_grad_enabled():
        return series + convolved(kernel[:, :, None]).relu()
    # x + relu(y) is max(x + y, x), and the kernel can do the adding.
    weight = kernel[:, :, None].clone(memory_format=torch.channels_last)
    weight[:, :, 0, 1].diagonal().add_(1)
    return convolved(weight).clamp_min_(series)


def _as_image(series: Tensor) -> Tensor:
    return series.unsqueeze(1).permute(0, 3, 1, 2)


def _as_series(image: Tensor) -> Tensor:
    return image.permute(0, 2, 3, 1).squeeze(1)


def compand(values: Tensor, knee: float) -> Tensor:
    """Linear below `knee` and a square root above, so that a P wave and an artefact both fit."""
    gain = values.abs().add_(knee).rsqrt_()
    return values * gain if values.requires_grad else gain.mul_(values)


def pool_leads(hidden: Tensor) -> Tensor:
    """The mean and the maximum over axis 1, side by side on the last axis."""
    first, *others = hidden.unbind(1)
    total = largest = first
    # Much faster than a reduction over so short an axis.
    for lead in others:
        total, largest = total + lead, torch.maximum(largest, lead)
    return torch.cat([total / hidden.shape[1], largest], dim=-1)


def fast_precision(device: torch.device) -> torch.autocast:
    """bfloat16 where the processor has it. Only for training: labels must not depend on that."""
    return torch.autocast(device.type, torch.bfloat16, enabled=_has_bfloat16(device.type))


@cache
def _has_bfloat16(device_type: str) -> bool:
    if device_type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    probe = getattr(torch.cpu, "_is_avx512_bf16_supported", None)
    return device_type == "cpu" and probe is not None and probe()
