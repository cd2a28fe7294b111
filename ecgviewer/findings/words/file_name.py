"""The name of a report's file."""

import re
import unicodedata
from datetime import date

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.findings.snapshot import Snapshot

#: Of each part, in characters. Two parts of four-byte letters stay within a file system's limit.
_LONGEST = 26


def report_name(snapshot: Snapshot) -> str:
    """Such as "Test_Patient_4711_2026-03-01": whose it is, and when it was recorded.

    The recording's name stands in for an unknown patient, and today for an unknown date. An
    amendment has its version, so that it takes the place of no earlier file.
    """
    patient, start = snapshot.notes.patient, snapshot.recording.start_time
    whose = [part for part in map(_plain, (patient.name, patient.identifier)) if part]
    day = start.date() if start and start.date() != UNKNOWN_DATE else date.today()
    version = [f"v{snapshot.replaces.version + 1}"] if snapshot.replaces else []
    return "_".join([*(whose or [_plain(snapshot.recording.path.stem)]), str(day), *version])


def _plain(text: str) -> str:
    """Letters of any script with their marks, and digits; an underscore for all else."""
    kept = (c if unicodedata.category(c)[0] in "LMN" or c == "-" else " " for c in text)
    return re.sub(r"\s+", "_", "".join(kept).strip())[:_LONGEST].strip("_-")
