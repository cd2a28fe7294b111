import pytest

from ecgviewer.networks.threads import on_one_core


@pytest.fixture(autouse=True)
def one_core():
    """These networks are so small that a second thread on a busy machine slows them many times."""
    with on_one_core():
        yield
