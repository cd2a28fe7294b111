"""The optimisation loops, and the sampling and variation of the beats that feed them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.findings.ec57 import UNPAIRED, Counts
from ecgviewer.networks.layers import fast_precision
from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.training.options import Options, one_of

CPU = torch.device("cpu")


@dataclass(frozen=True, kw_only=True)
class BeatSettings(Options):
    #: The share of training beats that `vary` changes. No paper varies any.
    varied: float = 0.0
    #: Each class is drawn in proportion to its size raised to one minus this.
    balance: float = 0.5


@dataclass(frozen=True, kw_only=True)
class UsualBeatSettings(BeatSettings):
    #: The papers keep it, and a new patient's tall or wide normal beats then pass for ventricular.
    usual_beat: str = one_of("kept", "kept", "removed")

    @property
    def relative(self) -> bool:
        return self.usual_beat == "removed"


@dataclass(frozen=True, kw_only=True)
class DescentSettings(BeatSettings):
    optimiser: str = one_of("adam", "adam", "sgd")
    steps: int = 2000
    batch: int = 100
    rate: float = 1e-3
    momentum: float = 0.9
    weight_decay: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LbfgsSettings(UsualBeatSettings):
    iterations: int = 200
    #: L-BFGS sees all its beats at every step; beyond this many, the largest classes are thinned.
    beats: int = 40_000
    weight_decay: float = 3e-5


def random_rows(windows: Signal, count: int) -> Tensor:
    return torch.from_numpy(windows[torch.randperm(len(windows))[:count].numpy()])


def vary(windows: Tensor, share: float) -> Tensor:
    """Change `share` of the beats as another recorder, lead placement or detector would."""
    if not share:
        return windows
    count, leads, length = windows.shape
    # A tenth of the time each: two leads swap, or the usable one stands in for the other.
    order = torch.arange(leads).expand(count, leads)
    order = torch.where(torch.rand(count, 1) < 0.1, order.flip(1), order)
    order = torch.where(torch.rand(count, 1) < 0.1, order[:, :1], order)
    shift = (torch.randn(count, 1, 1) * length / 100).round().long()
    times = (torch.arange(length) + shift).clamp(0, length - 1).expand(-1, leads, -1)
    changed = windows[torch.arange(count)[:, None], order].gather(2, times)
    gain = (0.3 * torch.randn(count, leads, 1)).exp()
    gain = torch.where(torch.rand(count, leads, 1) < 0.15, -gain, gain)
    return torch.where(torch.rand(count, 1, 1) < share, changed * gain, windows)


def descend(
    optimiser: torch.optim.Optimizer, losses: Callable[[], Tensor], steps: int, *, mixed: bool
) -> None:
    """Take `steps` steps, the step size rising over the first twentieth and then falling to 0."""
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min(20 * (step + 1) / (steps + 1), 1 - step / (steps + 1))
    )
    for _ in range(steps):
        optimiser.zero_grad()
        with fast_precision(CPU) if mixed else torch.enable_grad():
            loss = losses()
        loss.backward()
        optimiser.step()
        schedule.step()


def minimise(parameters: Iterable[Tensor], cost: Callable[[], Tensor], iterations: int) -> None:
    """Minimise `cost` by L-BFGS with a line search."""
    optimiser = torch.optim.LBFGS(
        list(parameters), max_iter=iterations, history_size=40, line_search_fn="strong_wolfe"
    )

    def evaluate() -> Tensor:
        optimiser.zero_grad()
        value = cost()
        value.backward()
        return value.detach()

    optimiser.step(evaluate)


def _draw_weights(labels: Tensor, classes: int, balance: float) -> Tensor:
    # Without the floor, a class of a dozen beats would be learnt by heart.
    return (labels.bincount(minlength=classes) + len(labels) / 100) ** -balance


def _batches(weights: Tensor, size: int) -> Iterator[Tensor]:
    while True:
        yield from torch.multinomial(weights, 100 * size, replacement=True).split(size)


def fine_tune(
    network: WindowNetwork, examples: Examples, settings: DescentSettings, *, mixed: bool
) -> None:
    """Backpropagate the cross-entropy through every layer, in mini-batches.

    Rare classes are drawn more often. The loss undoes that, so outputs keep the true priors.
    """
    windows, labels = torch.from_numpy(examples.windows), torch.from_numpy(examples.labels)
    weights = _draw_weights(labels, len(network.symbols), settings.balance)
    batches = _batches(weights[labels], max(settings.batch, 1))

    def loss() -> Tensor:
        rows = next(batches)
        logits, _ = network.scores(vary(windows[rows], settings.varied))
        return nn.functional.cross_entropy(logits.float() + weights.log(), labels[rows])

    parameters, rate, decay = network.parameters(), settings.rate, settings.weight_decay
    optimiser = (
        torch.optim.AdamW(parameters, rate, weight_decay=decay, fused=True)
        if settings.optimiser == "adam"
        else torch.optim.SGD(parameters, rate, settings.momentum, weight_decay=decay, fused=True)
    )
    descend(optimiser, loss, settings.scaled(settings.steps), mixed=mixed)


def fine_tune_by_lbfgs(
    stacks: Iterable[SigmoidStack], examples: Examples, classes: int, settings: LbfgsSettings
) -> None:
    """For each lead's stack: fit the softmax alone, then every layer (Yan, section 5.3)."""
    labels = torch.from_numpy(examples.labels)
    weights = _draw_weights(labels, classes, settings.balance)
    rows = torch.multinomial(weights[labels], min(max(settings.beats, 1), len(labels)))
    kept, present = (part.bincount(minlength=classes) + 1 for part in (labels[rows], labels))
    windows = vary(torch.from_numpy(examples.windows)[rows], settings.varied)
    for lead, stack in enumerate(stacks):
        _fit_stack(stack, windows[:, lead], labels[rows], (kept / present).log(), settings)


def _fit_stack(
    stack: SigmoidStack, windows: Tensor, labels: Tensor, shift: Tensor, settings: LbfgsSettings
) -> None:
    def encoded() -> Tensor:
        with fast_precision(CPU):
            return stack.encode(scaled).float()

    def cost(code: Tensor, layers: Iterable[nn.Module]) -> Tensor:
        weights = torch.stack([layer.get_parameter("weight").square().sum() for layer in layers])
        error = nn.functional.cross_entropy(stack.softmax(code) + shift, labels)
        return error + settings.weight_decay / 2 * weights.sum()

    scaled, iterations = stack.scaling(windows), settings.scaled(settings.iterations)
    code = encoded().detach()
    minimise(stack.softmax.parameters(), lambda: cost(code, [stack.softmax]), min(iterations, 20))
    layers = [*stack.layers, stack.softmax]
    minimise(stack.parameters(), lambda: cost(encoded(), layers), iterations)


def outputs_of(function: Callable[[Tensor], tuple[Tensor, Tensor]], windows: Signal) -> Tensor:
    """The logits that a network, or one of its scoring methods, gives these windows."""
    with torch.no_grad():
        return torch.cat([function(part)[0] for part in torch.from_numpy(windows).split(256)])


def predict(
    function: Callable[[Tensor], tuple[Tensor, Tensor]], windows: Signal
) -> NDArray[np.int64]:
    return outputs_of(function, windows).argmax(-1).numpy()


def confusion(
    reference: NDArray[np.int64], called: NDArray[np.int64], classes: int
) -> NDArray[np.int64]:
    """Counts, with a row for each reference class."""
    return np.bincount(reference * classes + called, minlength=classes**2).reshape(classes, classes)


def score(network: WindowNetwork, examples: Examples) -> NDArray[np.int64]:
    return confusion(examples.labels, predict(network, examples.windows), len(network.symbols))


def calibrate(network: WindowNetwork, examples: Examples) -> Counts:
    """Fit the network's temperature to beats that it was not trained on, and score those."""
    logits = outputs_of(network.scores, examples.windows)
    group_of_column = groups_of(list(network.symbols)).astype(np.int64)
    membership = torch.eye(len(Group))[group_of_column]
    groups = torch.from_numpy(group_of_column[examples.labels])

    def by_group(temperature: Tensor) -> Tensor:
        return ((logits / temperature).softmax(1) @ membership).clamp_min(1e-30).log()

    temperatures = torch.logspace(-0.3, 0.9, 49)
    losses = [nn.functional.nll_loss(by_group(value), groups) for value in temperatures]
    network.temperature = temperatures[torch.stack(losses).argmin()].clone()
    called = by_group(network.temperature).argmax(1)
    return Counts(confusion(groups.numpy(), called.numpy(), UNPAIRED + 1))
