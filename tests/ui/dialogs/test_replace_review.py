"""A review from a file never takes the place of work without a question and a way back."""

import pytest

from ecgviewer.core.notes import Notes, Patient, Status
from tests.support.labels import labels, surest
from tests.support.tabs import worklist
from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    drop,
    opened,
    press,
    shown_text,
    wait_until,
)


@pytest.fixture
def older(demo_study, tmp_path):
    """A file of the sample's review, which has since gone on and been finished."""
    first, *others = surest(demo_study, "N", 3)
    demo_study.relabel([first], "V")
    demo_study.save_copy(tmp_path / "older.ecgreview")
    demo_study.relabel(others, "S")
    demo_study.set_notes(Notes(Patient("<b>Ann</b>"), conclusion="Two early beats"))
    demo_study.finish()
    return tmp_path / "older.ecgreview"


def dropped(window, path, answer):
    asked = []
    with answering(lambda dialog: (asked.append(shown_text(dialog)), answer(dialog))):
        drop(window, path)
        wait_until(lambda: asked)
    return asked[0]


def next_study(window, before=None):
    wait_until(lambda: window.page and window.page is not before)
    return opened(window).context.study


def statuses(window):
    return [row["Status"][2:] for row in worklist(window)]


@pytest.mark.parametrize("key", ["Return", "Esc"])
def test_the_question_says_how_they_differ_and_keeps_mine_by_default(window, older, page, key):
    text = dropped(window, older, lambda _: press(key))
    for part in ("an older state", "lacks 3 edits", "2 beats", "finished", "<b>Ann</b>"):
        assert part in text
    assert window.page is page
    assert window.app.workspace.reviews()[0].status == Status.FINISHED
    assert not window.app.workspace.kept_aside()


def test_the_replaced_review_comes_back_from_the_notice(window, older, page):
    mine = labels(page.context.study)
    dropped(window, older, clicking("Replace Mine"))
    assert labels(next_study(window, page)) != mine
    replacing = window.page
    click(button(replacing.notices, "Bring It Back"))
    study = next_study(window, replacing)
    assert (labels(study), study.status) == (mine, Status.FINISHED)
    press("Ctrl+W")
    assert statuses(window) == ["finished", "kept aside"]


def test_remove_leaves_what_is_kept_aside_and_the_worklist_brings_it_back(window, older, page):
    dropped(window, older, clicking("Replace Mine"))
    next_study(window, page)
    press("Ctrl+W")
    asked = []
    with answering(lambda dialog: (asked.append(dialog.text()), click(button(dialog, "Remove")))):
        press("Del")
    assert "kept aside" in asked[0]
    assert statuses(window) == ["kept aside"]
    click(button(window.start_page, "Bring Back"))
    assert next_study(window).notes.conclusion == "Two early beats"
    assert not window.app.workspace.kept_aside()


def test_what_is_kept_aside_can_be_removed_by_itself(window, older, demo_study):
    demo_study.close()
    window.app.workspace.add_review_file(older)
    window.start_page.reload()
    press("End")
    with answering(clicking("Remove")):
        press("Del")
    assert statuses(window) == ["in review"]


def test_a_file_of_the_same_review_replaces_nothing(window, page, tmp_path):
    press("Right", "V")
    page.context.study.save_copy(tmp_path / "same.ecgreview")
    drop(window, tmp_path / "same.ecgreview")
    next_study(window, page)
    assert "is the same as your review" in shown_text(window.page.notices)
    assert not window.app.workspace.kept_aside()
