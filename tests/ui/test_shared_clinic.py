"""Windows in a shared clinic, and the hospital's servers, by keys and clicks."""

import pytest
from PySide6.QtWidgets import QComboBox, QGroupBox, QLineEdit, QSpinBox

from ecgviewer.core.notes import Stage
from ecgviewer.ui.dialogs.login_dialog import log_in_at_start
from ecgviewer.ui.state import clinic_watch
from ecgviewer.worker.process import worker_environment
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.hospital.servers import Servers
from ecgviewer.workspace.shared import link, shared_workspace
from ecgviewer.workspace.shared.membership import Membership
from tests.support.clinic import PHYSICIAN, TECHNICIAN, label, labelled, sign_quickly
from tests.support.servers import LOOPBACK, PASSWORD
from tests.support.window import (
    activate,
    answering,
    button,
    choose,
    click,
    clicking,
    opened,
    press,
    shown_text,
    type_text,
    wait_until,
)


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    monkeypatch.setattr(clinic_watch, "LOOK_MS", 200)


@pytest.fixture
def desk(clinic, new_window, monkeypatch):
    """Makes the window of a login, at a workstation of its own."""

    def make(login):
        clinic.sit_at(monkeypatch, login)
        return new_window()

    return make


def first_row(window):
    return window.start_page.table.shown[0]


def open_first(window):
    activate(window)
    window.start_page.table.setFocus()
    press("Return")
    wait_until(lambda: window.page)
    return opened(window)


def fill(parent, *texts):
    fields = [each for each in parent.findChildren(QLineEdit) if each.objectName() == ""]
    for field, text in zip(fields, texts, strict=True):
        field.setText(str(text))


def test_an_order_goes_through_pre_read_and_signature_to_the_archive(desk, orthanc):
    orthanc.add_order("A200", "Patient^Test", "200", "2.25.200")
    orthanc.add_order("A201", "Patient^Other", "201", "2.25.201")
    technician = desk(TECHNICIAN)

    def set_up(dialog):
        for box in dialog.findChildren(QGroupBox)[:2]:
            box.setChecked(True)
            box.host.setText(LOOPBACK)
            box.findChild(QSpinBox).setValue(orthanc.server.port)
        click(button(dialog, "Save"))
        assert "An AE title is 1 to 16" in shown_text(dialog)
        for box in dialog.findChildren(QGroupBox)[:2]:
            box.name.setText(orthanc.server.name)
        click(button(dialog, "Save"))

    def pick(dialog):
        press("Return")
        assert "Choose an order" in shown_text(dialog)
        type_text("a200")
        press("Return")

    with answering(set_up):
        choose(technician, "File", "Servers", "Hospital Servers")
    page = open_first(technician)
    with answering(pick):
        press("Ctrl+I")
        wait_until(lambda: page.context.study.notes.order)
    assert not page.signing_commands.sign.isEnabled()

    physician = desk(PHYSICIAN)
    wait_until(lambda: first_row(physician).holder.startswith("Reader A on"))
    reading = open_first(physician)
    assert "Read only: Reader A on" in shown_text(reading.status)
    press("Ctrl+Return")
    assert "has this review open, so it cannot be edited" in physician.notices.shown.text
    activate(technician)
    press("Ctrl+Shift+Return", "Ctrl+W")
    wait_until(lambda: "✓ pre-read" in shown_text(reading.status))

    activate(physician)
    with answering(clicking("Sign")):
        press("Ctrl+Return")
    wait_until(lambda: reading.context.study.stage == Stage.SIGNED)
    wait_until(lambda: orthanc.reports_of("200"))
    ((tags, pdf),) = orthanc.reports_of("200")
    assert (tags["AccessionNumber"], tags["PatientName"]) == ("A200", "Patient^Test")
    assert pdf == reading.context.study.signatures.pdf(1)
    wait_until(lambda: first_row(technician).state.text == "✓ signed")


def test_a_refused_report_shows_in_the_worklist_until_it_has_gone(
    hl7_receiver, demo_study, new_window
):
    Servers(hl7=hl7_receiver.server).write(current_workspace().root)
    hl7_receiver.reply = "MSA|AE|{}|<b>No such patient".format
    demo_study.set_patient(identifier="4711")
    sign_quickly(demo_study)
    window = new_window()
    wait_until(lambda: first_row(window).state.text == "✉ in the outbox")
    assert "<b>No such patient" in first_row(window).findings
    assert len(hl7_receiver.messages) == 1
    hl7_receiver.reply = "MSA|AA|{}".format
    click(button(window.notices, "Try Now"))
    wait_until(lambda: first_row(window).state.text == "✓ signed")


def test_a_workstation_joins_logs_in_and_leaves(clinic, window, home, tmp_path):
    def join(dialog):
        server = (LOOPBACK, clinic.postgres.port, clinic.database)
        fill(dialog, *server, TECHNICIAN, "wrong", tmp_path / "recordings")
        click(button(dialog, "Join"))
        assert "password authentication failed" in shown_text(dialog)
        fill(dialog, *server, TECHNICIAN, PASSWORD, tmp_path / "recordings")
        click(button(dialog, "Join"))

    def log_in(dialog):
        assert not dialog.findChild(QComboBox)
        fill(dialog, PHYSICIAN, PASSWORD)
        press("Return")

    with answering(join):
        choose(window, "File", "Servers", "Join a Shared Clinic")
    assert first_row(window).path.exists()
    with answering(log_in):
        click(button(window, "Reader A, technician"))
    assert button(window, "Reader B, physician")
    files = [file for file in home.rglob("*") if file.is_file()]
    assert not any(PASSWORD.encode() in file.read_bytes() for file in files)

    worker_environment.clear()  # as at the next start
    with answering(lambda dialog: (type_text(PASSWORD), press("Return"))):
        assert log_in_at_start()
    with answering(clicking("Leave")):
        choose(window, "File", "Servers", "Leave")
    assert (window.start_page.table.shown, Membership.is_stored()) == ([], False)


def test_the_user_is_told_of_the_servers_absence_and_chooses_a_version(clinic, desk, monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 3600)
    window = desk(TECHNICIAN)
    page = open_first(window)
    clinic.postgres.kill()
    label(page.context.study, 3)
    wait_until(lambda: "on this computer only" in shown_text(page.status))
    clinic.postgres.start()  # the window is not running meanwhile, and so comes second
    with clinic.open(PHYSICIAN) as other:
        label(other, 4)
    wait_until(lambda: "Somebody else changed" in shown_text(window.notices))
    click(button(window.notices, "Use Mine"))
    wait_until(lambda: window.page and window.page is not page)
    assert labelled(opened(window).context.study) == [3]


def test_a_search_finds_what_a_long_worklist_leaves_out(clinic, desk, monkeypatch):
    monkeypatch.setattr(shared_workspace.SharedWorkspace, "most_lines", 2)
    with clinic.open(PHYSICIAN) as study:
        study.set_patient(name="Тестова 100%", identifier="4711")
        sign_quickly(study)
    clinic.sql(
        "INSERT INTO reviews (id, format, last_write, last_edit, line, searched, is_finished)"
        " SELECT md5(n::text), format, n, n, replace(replace(line, '4711', n::text), id,"
        " md5(n::text)), '', false FROM reviews, generate_series(1, 2) n"
    )
    window = desk(PHYSICIAN)
    listed = window.start_page.table
    assert {row.person.identifier for row in listed.shown} == {"1", "2"}
    assert "Only 2 reviews are listed" in shown_text(window)
    press("Ctrl+F")
    type_text("тестова 0%")
    assert [row.person.identifier for row in listed.shown] == ["4711"]
