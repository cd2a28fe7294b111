"""Sends a report as HL7 over MLLP, and reads the acknowledgement."""

import asyncio
from contextlib import closing

from hl7 import HL7Exception, Message
from hl7.mllp import InvalidBlockError, open_hl7_connection

from ecgviewer.formats.results.oru import control_id, oru_message
from ecgviewer.formats.results.result import Result
from ecgviewer.workspace.hospital.servers import HospitalError, NoAnswerError, Server

TIMEOUT_S = 30

#: In MSA-1: the application has accepted it, or has it in safe storage.
_ACCEPTED = ("AA", "CA")
_LONGEST_REASON = 200


def send(server: Server, result: Result) -> None:
    """Return once the server has acknowledged this very message."""
    exchange = _exchange(server, oru_message(result, server.name, server.facility))
    try:
        answer = asyncio.run(asyncio.wait_for(exchange, TIMEOUT_S))
        code, answered = answer["MSA.F1"], answer["MSA.F2"]
    except (OSError, EOFError, UnicodeError) as error:
        raise NoAnswerError(f"{server} does not answer") from error
    except (HL7Exception, InvalidBlockError, LookupError, ValueError, AssertionError) as error:
        raise HospitalError(f"The answer of {server} is no acknowledgement") from error
    if code not in _ACCEPTED:
        raise HospitalError(f"{server} refused, with {code[:2]} {_reason(answer)}".strip())
    if answered != control_id(result):
        raise HospitalError(f"{server} acknowledged another message")


async def _exchange(server: Server, message: bytes) -> Message:
    # python-hl7's blocking client has no timeout, and may send only a part of a long message.
    reader, writer = await open_hl7_connection(
        server.host, server.port, encoding="utf-8", encoding_errors="replace"
    )
    with closing(writer):
        writer.writeblock(message)
        await writer.drain()
        return await reader.readmessage()


def _reason(answer: Message) -> str:
    """The receiver's own words: in MSA-3 up to HL7 2.4, and since then in ERR-8."""
    places = {"MSA": 3, "ERR": 8}
    words = (
        answer.unescape(str(segment[place]))
        for segment in answer
        if (place := places.get(str(segment[0]))) and place < len(segment)
    )
    return " ".join(" ".join(words).split())[:_LONGEST_REASON]
