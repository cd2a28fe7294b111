import re

import pytest

from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    entering,
    press,
    shown_text,
    wait_until,
)


@pytest.fixture
def view(window):
    press("Alt+M")
    window.start_page.models.setFocus()
    return window.start_page.models


def names(view):
    return [view.table.topLevelItem(row).text(0) for row in range(view.table.topLevelItemCount())]


def go_to(view, name):
    press("Home", *["Down"] * names(view).index(name))
    assert view.card.name == name


def test_a_model_is_exported_imported_and_made_the_default(window, view, tmp_path):
    assert names(view)[0] == "holternet"
    go_to(view, "cdae")
    with answering(entering(tmp_path / "shared")):
        click(button(view, "Export"))
    with answering(entering(tmp_path / "shared.safetensors")):
        click(button(view, "Import"))
    assert (view.card.name, view.card.origin) == ("cdae-2", "imported")
    click(button(view, "Make Default"))
    assert window.app.workspace.models.default == names(view)[0] == "cdae-2"
    assert not button(view, "Delete").isEnabled()


def test_a_deleted_shipped_model_is_restored(view):
    before = names(view)
    go_to(view, "dbn")
    with answering(clicking("Delete")):
        press("Del")
    assert "dbn" not in names(view)
    click(button(view, "Restore Shipped"))
    assert names(view) == before


def test_a_foreign_file_is_refused(view, tmp_path):
    before = names(view)
    (tmp_path / "other.safetensors").write_bytes(b"PK" + bytes(200))
    with answering(entering(tmp_path / "other.safetensors")):
        click(button(view, "Import"))
    assert names(view) == before
    assert view.notices.shown.level == "error"
    assert "other.safetensors" in shown_text(view.notices)


def test_the_clinic_model_says_when_there_are_too_few_patients(window, view):
    click(button(view, "Train Clinic Model"))
    wait_until(lambda: not window.app.activities.running)
    assert "patients" in view.details.toPlainText()

    def check(dialog):
        assert dialog.text() == view.details.toPlainText()
        dialog.accept()

    with answering(check):
        click(button(window.notices, "Show the Result"))
    assert window.app.workspace.models.default == "holternet"


def test_the_list_shows_the_chief_figure_and_the_card_shows_them_all(view):
    go_to(view, "dbn")
    chief = view.table.currentItem().text(4)
    assert re.fullmatch(
        r"Ventricular beats: finds \d+ of 100, and is right in \d+ of 100 calls", chief
    )
    card = view.details.toPlainText()
    assert chief in card
    assert "Supraventricular beats: finds" in card
    assert "Measured on: 22 patients" in card
