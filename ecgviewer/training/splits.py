"""Which public records train a model, which choose its settings, and which score it."""

import json
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.product import RESOURCES

#: Split name to "database/record" names.
SPLITS: dict[str, list[str]] = json.loads((RESOURCES / "splits.json").read_text(encoding="utf-8"))


def split_records(data: Path, split: str, share: float = 1.0, suffix: str = ".hea") -> list[Path]:
    """The header of each record in `split`, under the folder that holds the databases.

    `share` thins them out, for a quick trial. `suffix` asks for another file than the header.
    """
    paths = [data / f"{name}{suffix}" for name in SPLITS[split]][:: round(1 / min(share, 1))]
    for path in paths:
        if not path.is_file():
            raise RecordingError(f"{path} is missing; the {split} split needs it")
    return paths
