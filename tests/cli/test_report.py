import os
import subprocess
import sys

from ecgviewer.cli.main import main
from ecgviewer.report.pages import SignedPages
from ecgviewer.workspace.demo import demo_record


def test_a_report_is_written_with_no_display_and_not_replaced_unasked(tmp_path, capsys):
    out = tmp_path / "out" / "отчёт.pdf"
    arguments = ["report", str(demo_record(tmp_path)), "--out", str(out), "--paper", "letter"]
    arguments += ["--form", "short"]
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    subprocess.run([sys.executable, "-m", "ecgviewer", *arguments], env=environment, check=True)
    assert len(SignedPages(out.read_bytes())) <= 3

    assert main(arguments) == 1
    assert "--force" in capsys.readouterr().err
