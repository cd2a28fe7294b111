"""Which public records train a model, which choose its settings, and which score it."""

import json
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.product import RESOURCES

#: Split name to "database/record" names.
SPLITS: dict[str, list[str]] = json.loads((RESOURCES / "splits.json").read_text(encoding="utf-8"))


def split_records(data: Path, split: str) -> list[Path]:
    """The header of each record in `split`, under the folder that holds the databases."""
    headers = [data / f"{name}.hea" for name in SPLITS[split]]
    for header in headers:
        if not header.is_file():
            raise RecordingError(f"{header} is missing; the {split} split needs it")
    return headers
