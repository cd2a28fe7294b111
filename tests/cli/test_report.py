import os
import subprocess
import sys

import pytest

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


@pytest.mark.skipif(sys.platform == "darwin", reason="the fonts of macOS cannot be hidden")
def test_with_no_fonts_no_report_is_written(demo_header, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    no_fonts = {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf"), "QT_QPA_FONTDIR": str(tmp_path)}
    out = tmp_path / "report.pdf"
    command = [sys.executable, "-m", "ecgviewer", "report", demo_header, "--out", out]
    environment = os.environ | no_fonts | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "no fonts" in done.stderr
    assert not out.exists()
