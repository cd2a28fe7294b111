import socket
from base64 import b64decode

import pytest

from ecgviewer.workspace.hospital import mllp
from ecgviewer.workspace.hospital.servers import HospitalError, NoAnswerError, Server
from tests.support.results import NAMES, result, segments, unescaped
from tests.support.servers import LOOPBACK


def test_a_long_report_arrives_whole(hl7_receiver):
    mllp.send(hl7_receiver.server, made := result(" ".join(NAMES), pdf=bytes(range(256)) * 8000))
    (message,) = hl7_receiver.messages
    assert (message.msh.msh_5.value, message.msh.msh_6.value) == ("RECORD", "HOSPITAL")
    assert unescaped(segments(message, "PID")[0].pid_5.value) == made.patient.name
    assert b64decode(segments(message, "OBX")[-1].obx_5.value.split("^")[-1]) == made.pdf


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ("MSA|AE|{}|Unknown patient", "refused, with AE Unknown patient"),
        ("MSA|AR|{}\rERR|||207|E||||A \\T\\ B", "refused, with AR A & B"),
        ("MSA|AA|another", "acknowledged another message"),
        ("MSA", "is no acknowledgement|refused"),
        ("NTE|1", "is no acknowledgement"),
        ("x" * 100_000, "is no acknowledgement"),
        ("", "does not answer"),
    ],
    ids=lambda text: text[:12],
)
def test_only_an_acceptance_of_this_message_counts(hl7_receiver, reply, said):
    hl7_receiver.reply = reply.format
    with pytest.raises(HospitalError, match=said):
        mllp.send(hl7_receiver.server, result())


def test_a_silent_server_is_given_up(monkeypatch):
    monkeypatch.setattr(mllp, "TIMEOUT_S", 0.2)
    with socket.create_server((LOOPBACK, 0)) as silent, pytest.raises(NoAnswerError):
        mllp.send(Server(*silent.getsockname()), result())
