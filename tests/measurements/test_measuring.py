"""The command that writes the manual's figures, and the manual's links."""

import os
import re
import subprocess

import pytest

from ecgviewer.findings.score_tables import print_table
from tests.benchmarks.tables import row, table
from tests.measurements import __main__ as command
from tests.measurements.pages import CHECKOUT, pages, places
from tests.measurements.parts import PARTS, Part
from tests.measurements.printed import Printed

PAGE = "Before.\n\n<!-- measured: tiny -->\nold\n<!-- end -->\n\nAfter.\n"


@pytest.fixture
def page(tmp_path, monkeypatch):
    """The README of a manual whose only place is `tiny`."""
    monkeypatch.setattr(command, "CHECKOUT", tmp_path)
    monkeypatch.setattr(command, "KEPT", tmp_path / "kept")
    monkeypatch.setattr(command, "_commit", lambda: "commit 1234567")
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT), prepend=os.pathsep)
    (tmp_path / "README.md").write_text(PAGE)
    return tmp_path / "README.md"


def test_both_kinds_of_table_are_read_back_with_their_empty_cells(capsys):
    print_table("Days", ("", "of which", "page 1"), [["day 3", "", "2 V for 1"], ["all", 12, "-"]])
    print("A remark under it.")
    table("The window", "")
    row("One edit", "47 ms")
    printed = Printed(capsys.readouterr().out)
    assert printed.table("Days").rows == [["day 3", "", "2 V for 1"], ["all", "12", "-"]]
    assert printed.table("Days").cells("all", "page 1", "of which") == ["-", "12"]
    assert printed.table("The window").rows == [["One edit", "47 ms"]]


def test_a_real_command_s_totals_are_written_with_their_source(page, data, monkeypatch):
    part = Part([f"ecgviewer evaluate compare {data / 'mitdb' / '100.atr'}"])
    monkeypatch.setitem(PARTS, "tiny", part)
    assert command.main(["tiny", "--data", str(data)]) == 0
    written = page.read_text()
    assert re.search(r"\| gross \| \d+ \| 100.00/100.00 \|", written) and "| 100 |" not in written
    assert written.startswith("Before.") and written.endswith("<!-- end -->\n\nAfter.\n")
    assert "`measure tiny`, on commit 1234567; " in written and "old" not in written


@pytest.mark.parametrize("second", [subprocess.CalledProcessError(1, "evaluate"), "no table"])
def test_a_part_that_does_not_finish_writes_nothing(page, monkeypatch, second):
    def run(words, _):
        if words == "second" and isinstance(second, Exception):
            raise second
        return "\nScores\na  b\n1  2\n" if words == "first" else second

    part = Part(["first", "second"], lambda *each: "".join(p.table("Scores").title for p in each))
    monkeypatch.setitem(PARTS, "tiny", part)
    monkeypatch.setattr(command, "_run", run)
    assert command.main(["tiny"]) == 1
    assert page.read_text() == PAGE


def test_each_part_has_its_places_once_and_each_place_a_part():
    wanted = [place for name, part in PARTS.items() for place in (name, *part.others)]
    assert sorted(places(CHECKOUT)) == sorted(wanted)


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    def anchors(path):
        headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    broken = []
    for source in pages(CHECKOUT):
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", source.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = source.parent / name if name else source
            if not target.is_file() or (anchor and anchor not in anchors(target)):
                broken.append(f"{source.name}: {link}")
    assert broken == []
