import pytest

from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Role, User
from ecgviewer.ui.widgets.notices import Notice
from ecgviewer.workspace.open_study import open_in
from tests.support.labels import labels
from tests.support.scripted import FS, between_sinus, vt
from tests.support.signing import going_back, sign
from tests.support.tabs import click_row, on_strip, rows, worklist
from tests.support.window import (
    activate,
    answering,
    button,
    click,
    clicking,
    entering,
    press,
    settle,
    shown_text,
    type_text,
)


@pytest.fixture
def signed(window, page):
    window.app.user = User("Reader A")
    study = page.context.study
    study.relabel(study.beats.sample[200:202], "F")
    sign(study, conclusion="Words")
    page.context.selection.select([study.beats.sample[3]])
    settle(page.context)
    return study


def test_the_window_asks_once_who_is_working(new_window):
    window = new_window()
    window.ask_who_is_working()
    press("Ctrl+F")  # it does not stand in the way
    assert window.start_page.search.hasFocus()
    click(ok := button(window, "OK"))
    assert "A name is needed" in shown_text(window)
    click(ok.parent().findChild(type(window.start_page.search)))
    type_text("Tech & Co")
    press("Tab", "Down")
    click(ok)
    assert not ok.isVisible() and button(window, "Tech  Co, technician")
    (later := new_window()).ask_who_is_working()
    assert later.app.user == User("Tech & Co", Role.TECHNICIAN)
    assert "Who is working" not in shown_text(later)


def test_a_technician_hands_on_and_a_physician_signs_what_is_then_reprinted(
    window, page, keys, tmp_path
):
    study = page.context.study
    window.app.user = User("Technician A", Role.TECHNICIAN)
    keys("Ctrl+Return", "Ctrl+Shift+Return")
    assert (study.stage, study.signatures.pre_read.user) == ("pre-read", "Technician A")

    window.app.user = User("Reader A")
    with answering(going_back("Missing for the patient: name, identifier, birth date")):
        press("Ctrl+Return")
    assert (study.stage, page.tabs.tabText(page.tabs.currentIndex())) == ("pre-read", "Notes")
    type_text("Test Patient")
    page.notices.post(Notice("An earlier warning", "warning"))

    def sign_all_the_same(dialog):
        told = shown_text(dialog)
        assert "Test Patient" in told and "no conclusion" in told and "Not checked: " in told
        click(button(dialog, "Sign All the Same"))

    with answering(sign_all_the_same):
        press("Ctrl+Return")
    settle(page.context)
    activate(window)
    assert (study.stage, page.notices.shown.text) == ("signed", "The report is signed.")
    assert study.notes.conclusion and not page.signing_commands.sign.isEnabled()
    with answering(entering(tmp_path / "signed")):
        click(button(page.notices, "Save the Report"))
    settle(page.context)
    pdf = study.signatures.pdf(1, Form(window.app.preferences.report_form))
    assert (tmp_path / "signed.pdf").read_bytes() == pdf and pdf.startswith(b"%PDF")
    assert [(each.action, each.version) for each in study.audit()[-2:]] == [
        ("sign", 1),
        ("export", 1),
    ]
    press("Ctrl+W")
    assert [(row["Status"], row["Reader"]) for row in worklist(window)] == [
        ("✓ signed", "Reader A")
    ]


@pytest.mark.parametrize("key", ["V", "Ctrl+Z", "Ctrl+R"])
def test_no_key_changes_a_signed_review_without_a_question(page, signed, key):
    before = labels(signed), len(signed.audit())
    with answering(lambda _: press("Return")):
        press(key)
    settle(page.context)
    assert (signed.stage, (labels(signed), len(signed.audit()))) == ("signed", before)


def test_an_answer_in_the_queue_asks_too(page, signed, enter):
    enter("Review")
    with answering(clicking("Cancel")):
        press("Return")
    settle(page.context)
    assert signed.stage == "signed"


def test_an_amendment_is_asked_about_once_and_again_after_it_is_undone(page, signed, keys):
    with answering(clicking("Amend")):
        press("V")
    keys("Right", "V")
    assert signed.stage == "amending" and "amending" in shown_text(page.status)
    keys("Ctrl+Z", "Ctrl+Z")
    assert signed.stage == "signed"
    with answering(clicking("Cancel")):
        press("V")


@pytest.mark.parametrize("title", ["Notes", "Report"])
def test_typing_in_a_signed_review_asks_at_the_first_key(page, signed, enter, title):
    tab = enter(title)
    field = tab.patient.fields["name"] if title == "Notes" else tab.conclusion.editor
    field.setFocus()
    with answering(clicking("Cancel")):
        type_text("x")
    assert "x" not in (field.text() if title == "Notes" else field.toPlainText())
    with answering(clicking("Amend")):
        type_text("y")
    type_text("z")
    press("F6")
    assert (
        signed.stage == "amending" and "yz" in signed.notes.patient.name + signed.notes.conclusion
    )


def test_an_analysis_that_ends_after_the_signature_is_not_lost(
    scripted, monkeypatch, window, tmp_path
):
    script, _ = between_sinus(vt(), read=True)
    header = scripted(script).recording.path
    with open_in(type(window.app.workspace)(tmp_path / "other"), header, in_process=True) as study:
        study.insert(FS, "N")
        script.stand_in(monkeypatch)
        analysing = study.start_analysis()
        sign(study)
        study.signatures.locked = True
        analysing.wait()
        assert (study.stage, study.signatures.locked) == ("amending", True)
        assert "V" in study.beats.symbol


def test_history_shows_what_was_undone_goes_to_its_place_and_saves_an_old_version(
    window, page, signed, keys, tmp_path
):
    with answering(clicking("Amend")):
        press("V")
    keys("Ctrl+Z")
    sign(signed, "Reader B")
    keys("Ctrl+Shift+H")
    tab = page.tabs.currentWidget()
    assert [(who, what) for _, who, _, what in rows(tab.trail)] == [
        ("Reader B", "Signed version 2"),
        ("Reader A", "Undid: Labelled 1 beat V"),
        ("Reader A", "Labelled 1 beat V (begins an amendment of version 1)"),
        ("Reader A", "Signed version 1"),
        ("Reader A", "Wrote the conclusion: “Words”"),
        ("Reader A", "Labelled 2 beats F"),
    ]
    click_row(tab.trail, 5)
    assert page.context.selection.current == signed.beats.sample[200]
    assert on_strip(page.context, signed.beats.sample[200])
    click_row(tab.trail, 3)
    with answering(entering(tmp_path / "old")):
        click(button(tab, "Save PDF"))
    settle(page.context)
    assert (tmp_path / "old.pdf").read_bytes().startswith(b"1 Reader A")
    assert rows(tab.trail)[0][3] == f"Exported version 1 of the report to {tmp_path / 'old.pdf'}"
