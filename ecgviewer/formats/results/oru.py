"""A result as an HL7 v2.5.1 ORU^R01 message in UTF-8.

Written here, since python-hl7 escapes other scripts wrongly and hl7apy limits a field's length.
"""

from base64 import b64encode
from datetime import datetime

from ecgviewer.core.patient import Sex
from ecgviewer.formats.results.result import LOINC_CODE, LOINC_NAME, Result

#: The most characters in MSH-10.
_CONTROL_ID_LENGTH = 20
#: HL7 keeps the names 99zzz for a sender's own codes.
_OWN_CODES = "99ECG"
_STUDY = f"{LOINC_CODE}^{LOINC_NAME}^LN"
_SEXES = {Sex.FEMALE: "F", Sex.MALE: "M", Sex.OTHER: "O", None: "U"}
_ESCAPES = str.maketrans(
    {chr(code): f"\\X{code:02X}\\" for code in range(ord(" "))}
    | {"|": "\\F\\", "^": "\\S\\", "&": "\\T\\", "~": "\\R\\", "\\": "\\E\\"}
)


def control_id(result: Result) -> str:
    """The same each time that a report is sent, so that the receiver can tell."""
    return result.digest[:_CONTROL_ID_LENGTH]


def oru_message(result: Result, application: str = "", facility: str = "") -> bytes:
    """`application` and `facility` name the receiver."""
    header = {
        2: "^~\\&",
        3: "ecgviewer",
        5: _escaped(application),
        6: _escaped(facility),
        7: _time(result.time),
        9: "ORU^R01^ORU_R01",
        10: control_id(result),
        11: "P",  # production
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    segments = [
        _segment("MSH", header, first=2),  # MSH-1 is the bar itself
        _segment("PID", _patient(result)),
        _segment("OBR", _request(result)),
    ]
    for number, observation in enumerate(_observations(result), 1):
        segments.append(_segment("OBX", {1: str(number), 11: _status(result)} | observation))
    return "".join(f"{segment}\r" for segment in segments).encode()


def _patient(result: Result) -> dict[int, str]:
    patient, order = result.patient, result.request
    names = _spellings(result.in_parts("name")) or [[patient.name]]
    return {
        1: "1",
        3: _parts(order.identifier, "", "", order.issuer),
        5: "~".join(_parts(*name) for name in names),
        7: f"{patient.born:%Y%m%d}" if patient.born else "",
        8: _SEXES[patient.known_sex],
    }


def _request(result: Result) -> dict[int, str]:
    order, signature = result.request, result.signature
    referrer, *_ = _spellings(result.in_parts("referrer")) or [[result.patient.referrer]]
    return {
        1: "1",
        2: _escaped(order.placer_number),
        3: _escaped(order.accession) or f"{result.review_id[:12]}^ecgviewer",
        4: _STUDY,
        7: _time(result.recorded) if result.recorded else "",
        16: _parts("", *referrer),
        18: _escaped(order.accession),
        22: _time(result.time),
        24: "EC",  # the electrocardiology service
        25: _status(result),
        32: f"&{_escaped(signature.signer)}" if signature else "",
    }


def _observations(result: Result) -> list[dict[int, str]]:
    observations = [
        {
            2: "NM",
            3: _parts(figure.code, figure.name, _OWN_CODES),
            5: f"{figure.value:.2f}".rstrip("0").rstrip("."),
            6: _parts(figure.unit, "", "UCUM") if figure.unit else "",
        }
        for figure in result.figures
    ]
    if result.conclusion.strip():
        lines = "~".join(map(_escaped, result.conclusion.splitlines()))
        observations.append({2: "TX", 3: _parts("conclusion", "Conclusion", _OWN_CODES), 5: lines})
    document = f"^application^pdf^Base64^{b64encode(result.pdf).decode()}"
    return [*observations, {2: "ED", 3: _STUDY, 5: document}]


def _spellings(name: str | None) -> list[list[str]]:
    """The parts of a DICOM name, in each script. HL7 has the prefix after the suffix."""
    spellings = (f"{each}^^^^".split("^") for each in (name or "").split("=") if each)
    return [[*parts[:3], parts[4], parts[3]] for parts in spellings]


def _status(result: Result) -> str:
    """Preliminary, final or corrected."""
    if result.signature is None:
        return "P"
    return "F" if result.signature.version == 1 else "C"


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    return "|".join([name, *(fields.get(n, "") for n in range(first, max(fields) + 1))]).rstrip("|")


def _parts(*texts: str) -> str:
    return "^".join(map(_escaped, texts)).rstrip("^")


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _time(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S%z}"
