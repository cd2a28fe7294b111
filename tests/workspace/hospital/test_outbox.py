"""The same outbox on one computer and in a shared clinic."""

from dataclasses import replace
from datetime import timedelta

import pytest

from ecgviewer.cli.main import main
from ecgviewer.study.storage.trail import now
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.hospital.outbox import send_waiting, waiting
from ecgviewer.workspace.hospital.servers import Servers
from ecgviewer.workspace.open_study import open_in
from tests.support.clinic import PHYSICIAN, label, sign_quickly
from tests.support.results import segments
from tests.support.servers import free_port


@pytest.fixture(params=["one computer", "shared clinic"])
def study(request, monkeypatch):
    if request.param == "shared clinic":
        path = request.getfixturevalue("clinic").sit_at(monkeypatch, PHYSICIAN)
    else:
        path = request.getfixturevalue("demo_header")
    with open_in(current_workspace(), path, reviewer="Reader B") as study:
        study.set_patient(name="Test Patient", identifier=request.param)
        yield study


def set_up(**servers):
    Servers(**servers).write(current_workspace().root)


def send():
    return [each.trouble for each in send_waiting(current_workspace(), "Reader B")]


def statuses(receiver):
    return [segments(message, "OBR")[0].obr_25.value for message in receiver.messages]


def test_a_signed_report_goes_once_and_its_amendment_as_a_correction(study, hl7_receiver, orthanc):
    set_up(hl7=hl7_receiver.server, dicom=orthanc.server)
    assert send() == []
    first = sign_quickly(study)
    label(study, 3)
    assert (send(), send()) == ([None, None], [])
    second = sign_quickly(study, "One escape beat.")
    assert (send(), send()) == ([None, None], [])
    assert statuses(hl7_receiver) == ["F", "C"]
    assert [pdf for _, pdf in orthanc.reports_of(study.notes.patient.identifier)] == [first, second]
    figures = {o.obx_3.ce_1.value: o.obx_5.value for o in segments(hl7_receiver.messages[1], "OBX")}
    assert figures["beats"] == str(study.snapshot().summary.total_beats)
    assert figures["conclusion"] == "One escape beat."
    assert [each.version for each in study.audit() if each.action == "export"] == [1, 1, 2, 2]


def test_it_waits_until_it_is_acknowledged_and_stays_the_same_message(study, hl7_receiver, capsys):
    set_up(hl7=replace(hl7_receiver.server, port=free_port(), since=(since := now())))
    sign_quickly(study)
    assert "does not answer" in send()[0]
    set_up(hl7=replace(hl7_receiver.server, since=since))
    for reply, reason in (
        ("MSA|AE|{}|No such patient", "No such patient"),
        ("", "does not answer"),
    ):
        hl7_receiver.reply = reply.format
        assert main(["clinic", "send"]) == 1
        assert reason in capsys.readouterr().err
        assert reason in waiting(current_workspace())[0].trouble
    hl7_receiver.reply = "MSA|AA|{}".format
    assert main(["clinic", "send"]) == 0
    assert capsys.readouterr().out == "demo.hea, version 1: sent by HL7\n"
    assert len(hl7_receiver.messages) == 3
    assert len({message.to_er7() for message in hl7_receiver.messages}) == 1


def test_nothing_goes_that_was_signed_before_the_server_was_set_up(study, hl7_receiver):
    sign_quickly(study)
    assert send() == []
    set_up(hl7=replace(hl7_receiver.server, since=now() + timedelta(seconds=1)))
    assert (send(), hl7_receiver.messages) == ([], [])


def test_a_report_with_no_patient_waits_for_its_amendment(study, hl7_receiver):
    set_up(hl7=hl7_receiver.server)
    study.set_patient(identifier="")
    sign_quickly(study)
    assert "no patient ID" in send()[0]
    study.set_patient(identifier="4711")
    sign_quickly(study)
    assert (send(), statuses(hl7_receiver)) == ([None], ["C"])


def test_only_one_sends_at_a_time(study, hl7_receiver):
    set_up(hl7=hl7_receiver.server)
    sign_quickly(study)
    with current_workspace().deliveries.turn() as is_ours:
        assert is_ours
        assert send() == []
    assert send() == [None]
