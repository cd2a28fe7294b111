"""Made-up results, and the judges of what is written from them."""

import re
import subprocess
from dataclasses import replace
from datetime import UTC, datetime

from ecgviewer.core.patient import Patient
from ecgviewer.core.signature import Signature
from ecgviewer.formats.results.result import Figure, Result
from tests.support.servers import program

NAMES = ["Тестова, Пациентка", "試験 患者", "مريض تجريبي", "Test|One & Two^Three ~ Four"]
_ESCAPED = {"F": "|", "S": "^", "T": "&", "R": "~", "E": "\\"}


def result(name="Test Patient", identifier="4711", **changed):
    made = Result(
        review_id="a" * 32,
        pdf=b"%PDF-1.4 " + identifier.encode() + bytes(range(256)) * 4,
        patient=Patient(name, identifier, "1950-03-04", "female"),
        order=None,
        start_time=datetime(2026, 1, 5, 9, 30),
        conclusion="Sinus rhythm.\nV < 1% & no pause | none.",
        figures=(Figure("mean_bpm", "Mean heart rate", 71.25, "/min"), Figure("n", "N", 100, "")),
        signature=Signature(1, "Reader A", datetime(2026, 1, 6, 12, tzinfo=UTC)),
    )
    return replace(made, **changed)


def amended(former):
    signature = replace(former.signature, version=former.signature.version + 1)
    return replace(former, pdf=former.pdf + b"more", signature=signature, replaces=former)


def dicom_errors(path):
    judge = program("dciodvfy", "dicom3tools")
    said = subprocess.run([judge, path], capture_output=True, errors="replace").stderr.splitlines()
    assert "EncapsulatedPDF" in said
    return [line for line in said if line.startswith("Error")]


def segments(message, name):
    """All those of this name in a message that hl7apy has parsed, through its groups."""
    if message.name == name:
        return [message]
    if message.classname == "Segment":
        return []
    return [found for child in message.children for found in segments(child, name)]


def unescaped(text):
    """hl7apy leaves the escape sequences in a value."""
    return re.sub(
        r"\\([FSTRE]|X\w\w)\\", lambda m: _ESCAPED.get(m[1]) or chr(int(m[1][1:], 16)), text
    )
