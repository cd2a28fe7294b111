import sqlite3
from contextlib import closing
from pathlib import Path

from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels
from tests.support.tabs import worklist
from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    opened,
    press,
    settle,
    shown_text,
)

VERSION_1 = Path(__file__).parents[3] / "fixtures" / "version_1"


def test_an_old_review_is_offered_the_newer_analysis_as_one_step(window):
    Workspace().add_review_file(VERSION_1 / "drawn.ecgreview")
    window.open_commands.open_path(VERSION_1 / "drawn.hea")
    page = opened(window)
    study = page.context.study
    before = labels(study)
    assert "A newer analysis is available" in shown_text(page.notices)
    with answering(clicking("Reopen")):
        click(button(page.notices, "Update"))
    settle(page.context)
    assert any("beats changed" in notice.text for notice in page.notices.notices)
    assert study.newer_model is None
    press("Ctrl+Z")
    assert (labels(study), study.status) == (before, "finished")


def test_a_damaged_analysis_is_mended_as_the_review_opens(window, demo_header, home):
    file = max(home.glob("reviews/*/*.npz"), key=lambda file: file.stat().st_size)
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content)
    window.open_commands.open_path(demo_header)
    study = opened(window).context.study
    assert (study.damaged, study.steps) == (False, 0)
    assert study.guide.question()


def test_a_review_of_a_newer_release_stays_on_the_worklist(demo_header, home, window):
    with closing(sqlite3.connect(*home.glob("reviews/*/review.sqlite"))) as connection:
        connection.execute("PRAGMA user_version = 99")
    window.start_page.reload()
    (row,) = worklist(window)
    assert (row["Status"], row["File"]) == ("✖ cannot be read", "demo.hea")
    assert "newer version" in row["Findings"]
