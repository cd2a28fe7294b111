"""DICOM waveforms as release 0.2.0 read them.

It knew leads by their words, dropped a group that overlaps another, and heeded neither a channel's
status nor its offset.
"""

from collections.abc import Sequence
from pathlib import Path

from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.dicom.groups import Group, Part
from ecgviewer.formats.dicom.layout import Layout, Track
from ecgviewer.formats.dicom.record import open_dicom
from ecgviewer.formats.limits import check_duration
from ecgviewer.formats.segments import Segment
from ecgviewer.formats.signal_file import SignalFile


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> SignalFile:
    return open_dicom(path, _lay_out)


def _lay_out(path: Path, groups: Sequence[Group]) -> Layout:
    starts_s = [group.offset_s or 0.0 for group in groups]
    by_name: dict[tuple[str, float, int], list[tuple[float, Part]]] = {}
    for group, start_s in zip(groups, starts_s, strict=True):
        names = [part.name_in_words or part.label or part.source.meaning for part in group.parts]
        for n, (name, part) in enumerate(zip(names, group.parts, strict=True)):
            by_name.setdefault((name, part.fs, names[:n].count(name)), []).append((start_s, part))
    origin_s = min(starts_s)
    tracks = [Track(key[0], None, _placed(path, timed, origin_s)) for key, timed in by_name.items()]
    return Layout(tracks, starts_s, origin_s)


def _placed(
    path: Path, timed: list[tuple[float, Part]], origin_s: float
) -> list[tuple[Part, Segment]]:
    placed, last_s, end = [], -float("inf"), 0
    for start_s, part in sorted(timed, key=lambda pair: (pair[0], -len(pair[1].digital))):
        check_duration(path, start_s - origin_s + len(part.digital) / part.fs)
        if start_s >= last_s:
            start = max(round((start_s - origin_s) * part.fs), end)
            last_s, end = start_s + (len(part.digital) - 1) / part.fs, start + len(part.digital)
            placed.append((part, Segment(start, end, 0)))
    return placed
