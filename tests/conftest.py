import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from ecgviewer.worker.process import worker_environment

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # there Qt finds no fonts by itself when it is off the screen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
os.environ.pop("ECGVIEWER_CLINIC", None)  # no test may reach the user's own clinic

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure():
    """Refuse a folder of real recordings that is not there, so that CI cannot skip their tests."""
    folder = os.environ.get("ECGVIEWER_TEST_DATA")
    if folder and not Path(folder, "mitdb").is_dir():
        raise pytest.UsageError(f"ECGVIEWER_TEST_DATA names {folder}, which does not hold mitdb")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not (folder := os.environ.get("ECGVIEWER_TEST_DATA")):
        pytest.skip("set ECGVIEWER_TEST_DATA to the folder that holds mitdb and the other data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """An empty workspace, so that no test sees the user's reviews or another test's."""
    folder = tmp_path_factory.mktemp("home") / "workspace"
    monkeypatch.setenv("ECGVIEWER_HOME", str(folder))
    yield folder
    worker_environment.clear()


@pytest.fixture(scope="session")
def analysed_workspace(tmp_path_factory):
    """A workspace, to copy and not to change, in which the sample recording has been analysed."""
    from ecgviewer.workspace.open_study import open_in
    from ecgviewer.workspace.workspace import Workspace

    workspace = Workspace(tmp_path_factory.mktemp("analysed") / "workspace")
    with open_in(workspace, workspace.demo(), in_process=True) as study:
        study.analyze()
    return workspace


@pytest.fixture
def demo_header(analysed_workspace, home):
    """The sample recording (five real minutes), with its analysis stored in this test's `home`."""
    shutil.copytree(analysed_workspace.root, home, dirs_exist_ok=True)
    return home / "demo" / "demo.hea"


@pytest.fixture
def demo_study(demo_header):
    """The analysed sample recording. Its jobs run in this process, which is quicker."""
    from ecgviewer.workspace.open_study import open_in
    from ecgviewer.workspace.workspace import Workspace

    with open_in(Workspace(), demo_header, reviewer="first", in_process=True) as study:
        yield study


@pytest.fixture
def scripted(tmp_path, monkeypatch):
    """Opens the review of a `Script`, and closes it after the test."""
    with ExitStack() as studies:
        yield lambda script: studies.enter_context(script.study(tmp_path, monkeypatch))


@pytest.fixture(scope="session")
def orthanc(tmp_path_factory):
    from tests.support.servers import Orthanc

    yield (server := Orthanc(tmp_path_factory.mktemp("orthanc")))
    server.kill()


@pytest.fixture
def hl7_receiver():
    from tests.support.servers import Hl7Receiver

    yield (receiver := Hl7Receiver())
    receiver.close()


@pytest.fixture(scope="session")
def postgres():
    from tests.support.servers import Postgres

    yield (server := Postgres())
    server.close()


@pytest.fixture(scope="session")
def clinic_template(postgres, analysed_workspace, tmp_path_factory):
    from tests.support.clinic import prepared_database

    return prepared_database(postgres, analysed_workspace, tmp_path_factory.mktemp("template"))


@pytest.fixture
def clinic(postgres, clinic_template, analysed_workspace, tmp_path):
    """A shared clinic that has the analysed sample recording, a technician and a physician."""
    from tests.support.clinic import Clinic

    database = postgres.new_database(clinic_template)
    with Clinic(postgres, database, analysed_workspace, tmp_path) as made:
        yield made
