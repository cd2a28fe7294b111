"""Where the shipped beat model lies."""

from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.product import RESOURCES

SHIPPED_HOLTERNET = RESOURCES / "models" / f"{DEFAULT_MODEL}.safetensors"
