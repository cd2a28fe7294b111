import time

import pytest

from ecgviewer.formats.readers import open_recording


@pytest.fixture
def opened(tmp_path):
    """Opens text or bytes as a file."""

    def open_text(content, **options):
        path = tmp_path / "ecg.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_recording(path, **options)

    return open_text


@pytest.fixture
def in_berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change a process's time zone")
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()
