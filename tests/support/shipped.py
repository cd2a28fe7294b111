"""Where the shipped beat model lies, and a copy of it that errs on purpose."""

from ecgviewer.core.labels import Group
from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.product import RESOURCES
from ecgviewer.networks.holternet.network import HolterNet
from ecgviewer.networks.weights import load_network, save_network

SHIPPED_HOLTERNET = RESOURCES / "models" / f"{DEFAULT_MODEL}.safetensors"


def biased_model(folder, shift):
    """The file of holternet with its log odds of S shifted, so that it errs however good it is."""
    network, card = load_network(SHIPPED_HOLTERNET, HolterNet)
    for member in network:
        member.out.bias.data[Group.S] += shift
    save_network(model := folder / "biased.safetensors", network, card)
    return str(model)
