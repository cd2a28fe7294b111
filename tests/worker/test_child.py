import logging
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ecgviewer.core.errors import JobError
from ecgviewer.worker.job import Job
from ecgviewer.worker.task import Task
from tests.support.jobs import crash, fail

PARENT = """
import sys, time
from pathlib import Path
from ecgviewer.worker.job import Job
from ecgviewer.worker.task import Task
from tests.support.jobs import forever

task = Task(Job(forever, Path(sys.argv[1]), {}), print)
while not task.progress:
    time.sleep(0.02)
print(task.pid, flush=True)
time.sleep(600)
"""


def running(pid):
    status = Path(f"/proc/{pid}/status")
    return status.exists() and "zombie" not in status.read_text()


def test_an_unexpected_error_is_logged_without_its_message(tmp_path, caplog):
    task = Task(Job(fail, tmp_path, {"text": "a name"}), print)
    with caplog.at_level(logging.ERROR), pytest.raises(JobError, match="KeyError"):
        task.wait()
    assert "in fail" in caplog.text
    assert "a name" not in caplog.text


def test_a_crash_leaves_its_trace_in_the_log(tmp_path, caplog):
    task = Task(Job(crash, tmp_path, {}), print)
    with caplog.at_level(logging.ERROR), pytest.raises(JobError, match="stopped unexpectedly"):
        task.wait()
    assert "in crash" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="looks for the process in /proc")
def test_the_worker_does_not_outlive_a_killed_parent(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, tmp_path], stdout=subprocess.PIPE
    ) as parent:
        worker = int(parent.stdout.readline())
        assert running(worker)
        parent.kill()
    for _ in range(300):
        if not running(worker):
            return
        time.sleep(0.1)
    os.kill(worker, 9)
    pytest.fail("the worker is still running")
