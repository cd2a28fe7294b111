"""Networks to and from model files."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import TypeVar

import torch

from ecgviewer.core.errors import ModelError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.stored.model_file import read_model, write_model
from ecgviewer.networks.base import Network
from ecgviewer.networks.catalogue import ARCHITECTURES

N = TypeVar("N", bound=Network)


def load_network(path: Path, expected: type[N]) -> tuple[N, ModelCard]:
    """The network in a model file, in evaluation mode. It must be an `expected`."""
    card, weights = read_model(path)
    if card.architecture not in ARCHITECTURES:
        raise ModelError(f"{path.name} holds an unknown kind of network: {card.architecture!r}")
    try:
        network = resolve_name(ARCHITECTURES[card.architecture].network)(**card.config)
        network.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
    except (TypeError, ValueError, RuntimeError) as error:
        raise ModelError(f"The weights in {path.name} do not fit its network") from error
    if card.inputs_version > network.inputs_version:
        raise ModelError(f"{path.name} was made by a newer version of ecgviewer")
    network.inputs_version = card.inputs_version
    return _as(expected, network.eval(), card)


def _as(expected: type[N], network: Network, card: ModelCard) -> tuple[N, ModelCard]:
    if not isinstance(network, expected):
        raise ModelError(f"The model {card.name} cannot be used for this: its task is {card.task}")
    return network, card


def shared_network(path: Path, expected: type[N]) -> tuple[N, ModelCard]:
    """As `load_network`, but loaded once for all recordings, so it must not be changed."""
    try:
        content = path.read_bytes()
    except OSError:
        return load_network(path, expected)  # which says what is wrong
    return _as(expected, *_loaded(path, hash(content)))


@lru_cache(maxsize=4)
def _loaded(path: Path, _content: int) -> tuple[Network, ModelCard]:
    return load_network(path, Network)


def save_network(path: Path, network: Network, card: ModelCard, *, half: bool = False) -> None:
    """Write `network` with its config and today's date. `half` stores matrices as float16."""
    weights = {
        name: (tensor.half() if half and tensor.dim() > 1 else tensor).cpu().numpy()
        for name, tensor in network.state_dict().items()
    }
    card = replace(card, config=network.config, inputs_version=network.inputs_version)
    write_model(path, replace(card, created=date.today().isoformat()), weights)
