from base64 import b64decode

import pytest
from hl7apy.parser import parse_message
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.core.order import Order, plain_name
from ecgviewer.formats.results.oru import oru_message
from tests.support.results import NAMES, amended, result, segments, unescaped


def parsed(made):
    return parse_message(oru_message(made).decode())


def test_hl7apy_finds_it_valid_and_reads_the_figures_the_conclusion_and_the_pdf():
    message = parsed(made := result())
    assert message.validate()
    assert message.msh.msh_12.value == "2.5.1"
    rate, count, conclusion, document = segments(message, "OBX")
    assert (rate.obx_2.value, rate.obx_5.value, rate.obx_6.ce_1.value) == ("NM", "71.25", "/min")
    assert count.obx_5.value == "100"
    assert "\n".join(unescaped(line.value) for line in conclusion.obx_5) == made.conclusion
    *kind, encoded = document.obx_5.value.split("^")
    assert kind == ["", "application", "pdf", "Base64"]
    assert b64decode(encoded, validate=True) == made.pdf


@pytest.mark.parametrize("name", [*NAMES, "C:\\F\\ one"])
def test_a_name_is_whole(name):
    (patient,) = segments(parsed(result(name)), "PID")
    assert unescaped(patient.pid_5.xpn_1.value) == name
    assert (patient.pid_7.value, patient.pid_8.value) == ("19500304", "F")


@given(st.text("|^~\\&\r\n\v\x1c\0 aЖ", max_size=12))
def test_no_text_can_end_a_field_a_segment_or_the_message(text):
    message = oru_message(result(text, text, conclusion=f"A{text}")).decode()
    lines = [line.split("|") for line in message.split("\r")]
    assert [line[0] for line in lines] == ["MSH", "PID", "OBR", *["OBX"] * 4, ""]
    assert [len(line) for line in lines[1:-1]] == [9, 33, 12, 12, 12, 12]
    assert not {*"\n\v\x1c\0"} & {*message}
    assert unescaped(lines[1][3]) == unescaped(lines[1][5]) == text


def test_the_order_and_its_name_keep_their_parts():
    order = Order("4711", "HOSPITAL", "Patient^Test^^Dr=試験^患者", "A1", placer_number="P1")
    assert plain_name(order.name) == "Patient, Dr Test = 試験, 患者"
    message = parsed(result(plain_name(order.name), order=order))
    (patient,), (request,) = segments(message, "PID"), segments(message, "OBR")
    assert [name.value for name in patient.pid_5] == ["Patient^Test^^^Dr", "試験^患者"]
    assert (patient.pid_3.cx_1.value, patient.pid_3.cx_4.value) == ("4711", "HOSPITAL")
    assert (request.obr_2.value, request.obr_3.value) == ("P1", "A1")


def test_a_draft_is_preliminary_and_an_amendment_a_correction():
    messages = [parsed(each) for each in (result(signature=None), result(), amended(result()))]
    for message, status in zip(messages, "PFC", strict=True):
        assert segments(message, "OBR")[0].obr_25.value == status
        assert {each.obx_11.value for each in segments(message, "OBX")} == {status}
    assert len({message.msh.msh_10.value for message in messages}) == 3
    assert len({segments(message, "OBR")[0].obr_3.value for message in messages}) == 1
