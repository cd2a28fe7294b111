"""The beat models that a user can choose among: the shipped ones and the workspace's own."""

import json
import shutil
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from ecgviewer.core.errors import ModelError
from ecgviewer.core.model_card import DEFAULT_MODEL, ModelCard
from ecgviewer.core.product import RESOURCES, safe_name
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX, read_card, read_model, write_model
from ecgviewer.networks.catalogue import ARCHITECTURES
from ecgviewer.study.storage.folders import private_folder

_SHIPPED = RESOURCES / "models"
_CHOICES_VERSION = 1


class Models:
    """A model's name is its file's. Deleting a shipped model only hides it."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._own = root / "models"
        self._choices_file = self._own / "choices.json"

    @property
    def folder(self) -> Path:
        """Where the workspace's own models lie."""
        return private_folder(self._root, self._own.name)

    def all(self, *, any_task: bool = False) -> list[ModelCard]:
        """The beat models, the default first; with `any_task`, those for other jobs too."""
        default, cards = self.default, []
        for name, path in self._files().items():
            with suppress(ModelError):  # a damaged one is refused, with the reason, when chosen
                cards.append(replace(read_card(path), name=name))
        cards.sort(key=lambda card: card.name != default)
        return [card for card in cards if any_task or card.task == "beats"]

    @property
    def default(self) -> str:
        chosen = self._choices().get("default")
        return chosen if chosen in self._files() else DEFAULT_MODEL

    def path(self, name: str | None = None) -> Path:
        """The file of the model with this name, or of the default one. A file's path also works."""
        name = name or self.default
        files = self._files()
        if name in files:
            return files[name]
        if name.endswith(MODEL_SUFFIX) and Path(name).is_file():
            return Path(name).absolute()
        known = ", ".join(card.name for card in self.all())
        raise ModelError(f"There is no model named {name!r}. The models are: {known}")

    def usable(self, name: str | None, leads: int) -> Path:
        """The file of a beat model, refused at once if it needs more leads than there are."""
        path = self.path(name)
        needed = _beat_card(path).min_leads
        if leads < needed:
            raise ModelError(f"The model {path.stem} needs {needed} leads, and was given {leads}")
        return path

    def set_default(self, name: str) -> None:
        _beat_card(self._named(name))
        self._choose(default=name)

    def export(self, name: str, path: Path) -> None:
        with replacing(Path(path)) as scratch:
            shutil.copyfile(self._named(name), scratch)

    def add(self, path: Path, origin: str = "imported") -> ModelCard:
        """Check a model file and copy it in, under a name that no other model has."""
        card, weights = read_model(Path(path))
        _beat_card(Path(path))
        card = replace(card, name=self.free_name(card.name), origin=origin)
        write_model(self.folder / f"{card.name}{MODEL_SUFFIX}", card, weights)
        return card

    def free_name(self, wanted: str) -> str:
        taken = {name.lower() for name in (*_models_in(_SHIPPED), *_models_in(self._own))}
        stem = safe_name(wanted)[:60]
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        return next(name for name in names if name.lower() not in taken)

    def delete(self, name: str) -> None:
        """Delete a model. Reviews keep their own copy of the network that labelled them."""
        path = self._named(name)
        if name == self.default:
            raise ModelError(f"{name} is the default model. Make another one the default first")
        if path.parent == _SHIPPED:
            self._choose(hidden=[*self._choices().get("hidden", []), name])
            return
        try:
            path.unlink()
        except OSError as error:
            raise ModelError(f"Cannot delete {name}: {error.strerror}") from error

    def restore_shipped(self) -> None:
        self._choose(hidden=[])

    def _named(self, name: str) -> Path:
        if name not in self._files():
            raise ModelError(f"There is no model named {name!r}")
        return self._files()[name]

    def _files(self) -> dict[str, Path]:
        choices, own, shipped = self._choices(), _models_in(self._own), _models_in(_SHIPPED)
        hidden = set(choices.get("hidden", []))
        if choices.get("default") not in own.keys() | shipped.keys():
            hidden.discard(DEFAULT_MODEL)  # there must always be a model to fall back on
        shown = {name: path for name, path in shipped.items() if name not in hidden}
        return shown | {name: path for name, path in own.items() if name not in shipped}

    def _choices(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._choices_file.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def _choose(self, **choices: Any) -> None:
        stored = {**self._choices(), **choices, "version": _CHOICES_VERSION}
        with replacing(self.folder / self._choices_file.name) as scratch:
            scratch.write_text(json.dumps(stored), encoding="utf-8")


def _models_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(f"*{MODEL_SUFFIX}"))}


def _beat_card(path: Path) -> ModelCard:
    card = read_card(path)
    if card.architecture not in ARCHITECTURES:
        raise ModelError(f"{path.name} holds an unknown kind of network: {card.architecture!r}")
    if card.task != "beats":
        raise ModelError(f"{path.stem} does not label beats; its task is {card.task!r}")
    return card
