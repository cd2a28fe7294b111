"""Training settings, and how `--option KEY=VALUE` changes them."""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, Self

from ecgviewer.core.errors import EcgViewerError


def one_of(default: Any, *choices: Any) -> Any:
    """A setting that takes only these values."""
    return field(default=default, metadata={"choices": choices})


@dataclass(frozen=True, kw_only=True)
class Options:
    #: Multiplies the length of every stage.
    effort: float = 1.0
    seed: int = 0

    def scaled(self, steps: int) -> int:
        return math.ceil(steps * self.effort)

    def with_options(self, options: Mapping[str, str]) -> Self:
        known = {
            setting.name.replace("_", "-"): setting
            for setting in fields(self)[len(fields(Options)) :]
        }
        for key in options:
            if key not in known:
                raise EcgViewerError(f"Unknown option {key!r}; choose from {', '.join(known)}")
        changes = {known[key].name: _parse(key, text, known[key]) for key, text in options.items()}
        return replace(self, **changes)


def _parse(key: str, text: str, setting: Field[Any]) -> Any:
    choices = {str(choice): choice for choice in setting.metadata.get("choices", ())}
    if choices:
        if text not in choices:
            raise EcgViewerError(f"{key} must be one of {', '.join(choices)}, not {text!r}")
        return choices[text]
    whole = isinstance(setting.default, int)
    try:
        value = int(text) if whole else float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        wanted = "whole number" if whole else "number"
        raise EcgViewerError(f"{key} must be a {wanted} from 0 up, not {text!r}")
    return value
