"""The server is killed, or freezes, while workstations work."""

import pytest

from ecgviewer import EcgViewerError
from ecgviewer.core.notes import Stage
from ecgviewer.workspace.shared import database, link
from tests.support.clinic import PHYSICIAN, TECHNICIAN, label, labelled, sign_quickly
from tests.support.servers import wait_until


def test_edits_go_up_by_themselves_when_it_returns(clinic, monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.05)
    study = clinic.open(PHYSICIAN)
    label(study, 3)
    clinic.postgres.kill()
    label(study, 4)
    assert "does not answer" in study.sharing.trouble
    with pytest.raises(EcgViewerError, match="does not answer, so the review is not signed"):
        sign_quickly(study)
    assert study.stage == Stage.IN_REVIEW
    clinic.postgres.start()
    wait_until(lambda: not study.sharing.trouble, "the edits to go up")
    other = clinic.open(TECHNICIAN)
    assert (labelled(other), len(other.audit())) == ([3, 4], 2)
    assert other.holder.startswith("Reader B")


def test_a_workstation_starts_without_it_and_sends_at_its_next_start(clinic):
    clinic.open(TECHNICIAN).close()
    clinic.postgres.kill()
    with pytest.raises(EcgViewerError, match="does not answer"):
        clinic.workspace(PHYSICIAN)  # which has never been there
    assert len(clinic.workspace(TECHNICIAN).reviews()) == 1
    with clinic.open(TECHNICIAN) as study:
        assert study.user.role == TECHNICIAN
        label(study, 3)
    clinic.postgres.start()
    with clinic.open(PHYSICIAN) as reader:
        reader.mark_seen(0, 3000)  # reading is no change that anyone should have to choose about
    clinic.workspace(TECHNICIAN)
    assert labelled(clinic.open(PHYSICIAN)) == [3]
    assert clinic.workspace(PHYSICIAN).kept_aside() == []


@pytest.fixture
def forked(clinic, monkeypatch):
    """The technician's open study, with an edit that has not gone up and has been overtaken."""
    monkeypatch.setattr(link, "RETRY_S", 3600)
    study = clinic.open(TECHNICIAN)
    clinic.postgres.kill()
    label(study, 3)
    clinic.postgres.start()
    with clinic.open(PHYSICIAN) as other:
        label(other, 4)
        sign_quickly(other)
    return study


def test_both_versions_are_kept_and_the_user_chooses(clinic, forked):
    wait_until(lambda: forked.catch_up() or not forked.sharing.trouble, "the server")
    assert (labelled(forked), forked.stage) == ([4], Stage.SIGNED)
    with pytest.raises(EcgViewerError, match="yours is kept aside"):
        label(forked, 5)
    forked.close()
    workspace = clinic.workspace(TECHNICIAN)
    (own,) = workspace.kept_aside()
    assert (own.is_conflict, own.is_own, own.entry.reader) == (True, True, "Reader A")

    workspace.bring_back(own)
    (other,) = workspace.kept_aside()
    assert other.entry.stage == Stage.SIGNED
    study = clinic.open(PHYSICIAN)
    assert (labelled(study), study.stage) == ([3], Stage.AMENDING)
    subjects = [each.deed.subject for each in study.audit()]
    assert subjects == ["beats", "conclusion", "report", "beats", "kept_aside", "replaced"]


def test_a_reader_stays_a_reader_without_it(clinic):
    clinic.open(TECHNICIAN)
    reader = clinic.open(PHYSICIAN)
    clinic.postgres.kill()
    with pytest.raises(EcgViewerError, match="has this review open"):
        label(reader, 3)


def test_a_frozen_server_holds_up_one_edit_and_no_more(clinic, monkeypatch):
    study = clinic.open(TECHNICIAN)
    frozen = clinic.postgres.processes()
    for process in frozen:
        process.suspend()
    try:
        with monkeypatch.context() as patch:
            patch.setattr(database, "ANSWER_TIMEOUT_S", 0.2)
            label(study, 3)
        monkeypatch.setattr(database.Database, "_cut", lambda *_: pytest.fail("it waited again"))
        label(study, 4)
        assert study.sharing.trouble
    finally:
        for process in frozen:
            process.resume()
    wait_until(lambda: study.catch_up() or not study.sharing.trouble, "the server")
    assert labelled(clinic.open(PHYSICIAN)) == [3, 4]


def test_a_signature_whose_confirmation_is_lost_shows_once_the_server_is_back(clinic, monkeypatch):
    study, send = clinic.open(PHYSICIAN), link.Transfer.send_uncommitted

    def send_and_die(transfer, connection, copy):
        send(transfer, connection, copy)
        clinic.postgres.kill()
        connection.execute("SELECT")

    monkeypatch.setattr(link.Transfer, "send_uncommitted", send_and_die)
    with pytest.raises(EcgViewerError, match="went away before it confirmed"):
        sign_quickly(study)
    assert study.stage == Stage.NEW
    clinic.postgres.start()
    wait_until(lambda: study.catch_up() or study.stage == Stage.SIGNED, "the signature")
    assert [each.action for each in study.audit()] == ["edit", "sign"]
