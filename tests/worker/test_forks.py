import signal
import subprocess
import sys

import psutil
import pytest

from ecgviewer.cli.main import main
from tests.study.killing import check_workers_end

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux copies its process")


@pytest.fixture
def folder(demo_header, tmp_path):
    folder = tmp_path / "many"
    folder.mkdir()
    for number in range(24):
        (folder / f"r{number:02}.hea").write_text(demo_header.read_text())
    (folder / "demo.dat").write_bytes(demo_header.with_suffix(".dat").read_bytes())
    return folder


def begun(folder, out):
    """The command, once it has finished its first recording, and its copies."""
    command = [sys.executable, "-m", "ecgviewer", "analyze", folder, "--out", out]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline().startswith("[1/24] r00.hea")
    copies = psutil.Process(process.pid).children()
    assert copies
    return process, copies


def test_a_folder_gets_the_same_labels_in_order_though_a_copy_is_killed(folder, tmp_path):
    assert main(["analyze", str(folder / "r00.hea"), "--out", str(tmp_path / "alone")]) == 0
    process, copies = begun(folder, tmp_path / "out")
    copies[0].kill()
    with process:
        names = [line.split()[1] for line in process.stdout]
    assert process.returncode == 0
    assert names == [f"r{number:02}.hea:" for number in range(1, 24)]
    written = {path.read_bytes() for path in (tmp_path / "out").glob("*.atr")}
    assert written == {(tmp_path / "alone" / "r00.atr").read_bytes()}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_no_copy_outlives_the_command(folder, tmp_path, how):
    process, copies = begun(folder, tmp_path / "out")
    with process:
        process.send_signal(how)
        process.wait(60)
    check_workers_end(copies)
