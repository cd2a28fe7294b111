"""What a model file says about itself."""

from dataclasses import dataclass, field
from typing import Any

DEFAULT_MODEL = "holternet"


@dataclass(frozen=True)
class ModelCard:
    name: str
    #: The key of its network class.
    architecture: str
    #: "beats" for a beat classifier, which a user can choose; otherwise the job that it does.
    task: str = "beats"
    #: "shipped", "trained", "clinic", "imported" or "patient".
    origin: str = "trained"
    #: ISO date.
    created: str = ""
    description: str = ""
    #: What it was trained on, with credit to those who made the data.
    training_data: str = ""
    min_leads: int = 1
    #: The `inputs_version` of the network that it was trained as. Format 1 had only the first.
    inputs_version: int = 1
    #: The keyword arguments that rebuild the network.
    config: dict[str, Any] = field(default_factory=dict)
    #: Measured results in a clinic's words, the chief one first: {"Ventricular beats": "finds…"}.
    figures: dict[str, str] = field(default_factory=dict)
