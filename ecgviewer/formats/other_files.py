"""What a file is, if it is no recording that can be opened, and what to do about it."""

import re
import struct
from pathlib import Path

import numpy as np

from ecgviewer.formats.encodings import decode_text
from ecgviewer.formats.ishne.record import ANNOTATION_MAGIC

_CANNOT = "which ecgviewer cannot open"
#: By the bytes that they begin with.
_NOT_RECORDINGS = {
    (b"\xff\xd8\xff", b"\x89PNG", b"GIF8", b"II*\0", b"MM\0*"): "a picture",
    (b"%PDF",): "a PDF document",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): (
        "a ZIP archive or an Office file (unpack it, or save as CSV)"
    ),
    (b"\x1f\x8b\x08",): "a compressed file (unpack it first)",
    (ANNOTATION_MAGIC,): "an ISHNE annotation file",
}
_XML_RECORDINGS = {
    r"<RestingECG[\s>]": "a GE MUSE XML file",
    r"<(\w+:)?AnnotatedECG[\s>]": "an HL7 aECG file",
    r"<restingecgdata[\s>]": "a Philips ECG XML file",
    r"<CardiologyXML[\s>]": "a GE CardioSoft XML file",
}
_AS_DICOM = "export the ECG as a DICOM waveform, or convert it to EDF or CSV"
_AHA_BYTES = 16
_AHA_CODES = np.frombuffer(b"NVFREPQOU[]", np.uint8)


def foreign_recording(path: Path, head: bytes) -> str | None:
    """As `what_else`, for an ECG in a format that does not open."""
    if head.startswith(b"ALIVE\0"):
        return f"is an AliveCor (Kardia) ATC file, {_CANNOT}; convert it to EDF or CSV"
    if head[16:22] == b"SCPECG" or path.suffix.lower() == ".scp":
        return f"is an SCP-ECG file, {_CANNOT}; {_AS_DICOM}"
    if _is_acq(path, head):
        return (
            f"is a BIOPAC .acq file, {_CANNOT}; "
            "in AcqKnowledge, save it as text with its header, or as a .mat or EDF file"
        )
    if path.suffix.lower() in (".adicht", ".adidat"):
        return f"is a LabChart document, {_CANNOT}; export it as LabChart text, with its header"
    text = decode_text(head[:4096]).lstrip()
    for pattern, kind in _XML_RECORDINGS.items():
        if text.startswith("<") and re.search(pattern, text):
            return f"is {kind}, {_CANNOT}; {_AS_DICOM}"
    return None


def what_else(path: Path, head: bytes) -> str | None:
    """The rest of a sentence that begins with the file's name, or None if it is not known."""
    if recording := foreign_recording(path, head):
        return recording
    if head.startswith(b"\x89HDF"):
        return f"is an HDF5 file, {_CANNOT}; export the signal as text or EDF"
    for beginnings, kind in _NOT_RECORDINGS.items():
        if head.startswith(beginnings):
            return f"is {kind}, not a recording"
    if re.match(r"\s*<(\?xml|!doctype|html)", decode_text(head[:4096]), re.IGNORECASE):
        return "is an XML file or a web page, not a recording"
    return None


def aha_annotations(head: bytes) -> str | None:
    """As `what_else`, for 16-byte annotations that each have a letter as their second byte."""
    blocks = np.frombuffer(head, np.uint8, len(head) // _AHA_BYTES * _AHA_BYTES)
    blocks = blocks.reshape(-1, _AHA_BYTES)
    blocks = blocks[(blocks[:, 1] != 0) & (blocks[:, 1] != 255)]  # the file is padded with these
    # Times are stored with their high half first.
    times = blocks[:, 2:6].astype(np.int64) @ [1 << 16, 1 << 24, 1, 1 << 8]
    is_aha = len(blocks) > 1 and np.isin(blocks[:, 1], _AHA_CODES).all() and not blocks[:, 0].any()
    if not is_aha or (np.diff(times) < 0).any():
        return None
    return f"is an annotation file in AHA format, {_CANNOT}; convert it with WFDB's a2m"


def _is_acq(path: Path, head: bytes) -> bool:
    """Know BIOPAC's file by its version and header length, as it has no signature."""
    if len(head) < 12 or b"\0" not in head[:12]:
        return False
    for order in "<>":
        version, length, n_channels = struct.unpack_from(f"{order}iih", head, 2)
        if 30 <= version < 200 and 100 < length < 50_000 and 0 < n_channels <= 256:
            return True
    return path.suffix.lower() == ".acq"
