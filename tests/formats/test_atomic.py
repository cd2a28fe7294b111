import os
from pathlib import Path

import pytest

from ecgviewer.core.errors import StorageError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("locked", ["demo.atr", "demo.beats.csv", "demo.json", "demo.wave"])
@pytest.mark.parametrize("trouble", [PermissionError(13, "Access is denied"), KeyboardInterrupt()])
def test_an_export_replaces_all_files_or_none(demo_study, tmp_path, monkeypatch, locked, trouble):
    demo_study.export(tmp_path)
    (tmp_path / "demo.json").unlink()
    before = contents(tmp_path)
    demo_study.delete(demo_study.beats.sample[:3])

    def replace(source, target):
        if Path(target) == tmp_path / locked:
            raise trouble
        os.replace(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises((StorageError, KeyboardInterrupt)) as raised:
        demo_study.export(tmp_path, force=True, waves=True)
    assert contents(tmp_path) == before
    if isinstance(trouble, OSError):
        raised.match(f"{locked}: Access is denied. If it is open in another program")
