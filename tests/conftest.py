import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("ECGVIEWER_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ECGVIEWER_TEST_DATA to the folder that holds mitdb and the other data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """An empty workspace, so that no test sees the user's reviews or another test's."""
    folder = tmp_path_factory.mktemp("home") / "workspace"
    monkeypatch.setenv("ECGVIEWER_HOME", str(folder))
    return folder
