"""The summary as a JSON file."""

import json
import math
from pathlib import Path
from typing import Any

from ecgviewer.formats.atomic import replacing

_DECIMALS = 6


def write_summary(path: Path, summary: dict[str, Any]) -> None:
    """Strict JSON in ASCII, so that it reads the same under any platform's default encoding."""
    text = json.dumps(_tidied(summary), indent=2, allow_nan=False)
    with replacing(path) as scratch:
        scratch.write_bytes(f"{text}\n".encode("ascii"))


def _tidied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_tidied(item) for item in value]
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    return value
