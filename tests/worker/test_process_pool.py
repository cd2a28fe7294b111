import os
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


def begun(folder, out, **options):
    """The command, once it has finished its first recording, and its copies."""
    command = [sys.executable, "-m", "ecgviewer", "analyze", folder, "--out", out]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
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


@pytest.mark.parametrize("to_group", [False, True])
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_no_copy_and_no_temporary_file_outlives_the_command(folder, tmp_path, how, to_group):
    (temporary := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    process, copies = begun(folder, tmp_path / "out", env=environment, start_new_session=True)
    with process:
        (os.killpg if to_group else os.kill)(process.pid, signal.Signals[how])
        assert process.wait(60) == 130
    check_workers_end(copies)
    assert [*temporary.glob("ecgviewer*"), *(tmp_path / "out").glob(".*")] == []


def test_a_folder_is_analysed_where_there_are_no_semaphores(folder, tmp_path):
    script = (
        "import _multiprocessing, multiprocessing.synchronize\n"
        "def refuse(*_): raise OSError(38, 'Function not implemented')\n"
        "_multiprocessing.SemLock = refuse\n"
        "from ecgviewer.cli.main import command; command()"
    )
    records = sorted(folder.glob("*.hea"))[:6]
    command = [sys.executable, "-c", script, "analyze", *records, "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(list((tmp_path / "out").glob("*.atr"))) == 6
