"""A model as one safetensors file whose header holds its card. No pickle is ever loaded."""

import hashlib
import json
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from ecgviewer.core.errors import ModelError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.atomic import replacing

MODEL_FORMAT_VERSION = 2
MODEL_SUFFIX = ".safetensors"

Weights = dict[str, np.ndarray]


def write_model(path: Path, card: ModelCard, weights: Weights) -> None:
    weights = {name: np.asarray(array, order="C") for name, array in weights.items()}
    header = {"version": MODEL_FORMAT_VERSION, "sha256": _digest(weights), "card": asdict(card)}
    with replacing(path) as scratch:
        scratch.write_bytes(save(weights, {"ecgviewer": json.dumps(header)}))


def read_card(path: Path) -> ModelCard:
    """The card alone, without reading or checking the weights."""
    return _read(path, with_weights=False)[0]


def read_model(path: Path) -> tuple[ModelCard, Weights]:
    return _read(path, with_weights=True)[:2]


def version_of(path: Path) -> str:
    """The start of the weights' checksum, which tells two models of one name apart."""
    return _read(path, with_weights=False)[2][:8]


def _read(path: Path, *, with_weights: bool) -> tuple[ModelCard, Weights, str]:
    try:
        with safe_open(path, framework="np") as file:
            header = json.loads((file.metadata() or {})["ecgviewer"])
            if header["version"] > MODEL_FORMAT_VERSION:
                raise ModelError(f"{path.name} was made by a newer version of ecgviewer")
            names = file.keys() if with_weights else []
            weights = {name: file.get_tensor(name) for name in names}
        card, digest = _checked_card(header["card"]), header["sha256"]
    except OSError as error:
        reason = error.strerror or str(error).partition(":")[0]  # safetensors repeats the path
        raise ModelError(f"Cannot read the model {path}: {reason}") from error
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{path.name} is not an ecgviewer model, or is damaged") from error
    if with_weights and _digest(weights) != digest:
        raise ModelError(f"{path.name} is damaged: its weights do not match their checksum")
    return card, weights, str(digest)


def _checked_card(stored: dict[str, object]) -> ModelCard:
    card = ModelCard(**stored)  # type: ignore[arg-type]
    blank = ModelCard("", "")
    for field in fields(ModelCard):
        if not isinstance(getattr(card, field.name), type(getattr(blank, field.name))):
            raise TypeError(field.name)
    return card


def _digest(weights: Weights) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(name.encode() + weights[name].tobytes())
    return digest.hexdigest()
