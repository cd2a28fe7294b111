"""The tests on real data cannot go missing unnoticed."""

import subprocess
import sys

import pytest


def test_a_missing_folder_of_recordings_stops_the_tests(tmp_path, monkeypatch, pytestconfig):
    monkeypatch.setenv("ECGVIEWER_TEST_DATA", str(tmp_path))
    command = [sys.executable, "-m", "pytest", "--collect-only", __file__]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert done.returncode == pytest.ExitCode.USAGE_ERROR
    assert "does not hold mitdb" in done.stderr
