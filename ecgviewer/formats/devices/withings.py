"""The signal.csv of a Withings data export, in which each row is a whole ECG."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.signal_file import reading
from ecgviewer.formats.tables.table import Column, Table, TableBlock
from ecgviewer.formats.text.cells import moment_in, trimmed
from ecgviewer.formats.text.grid import is_blank, split_row

_TITLES = {"date", "frequency", "signal"}
_SAMPLES = re.compile(r"\[?-?\d+(?:, ?-?\d+){50,}\]?")


@dataclass(frozen=True)
class _Ecg:
    start: datetime | None
    fs: float
    samples: str


def read_table(path: Path, lines: list[str], encoding: str) -> Table | None:
    """The ECGs follow one another, oldest first."""
    for number, line in enumerate(lines[:10]):
        for separator in ",;\t":
            titles = [trimmed(cell).lower() for cell in split_row(line[:1000], separator)]
            if _TITLES | {"wearposition"} <= set(titles):
                return _table(path, list(_ecgs(path, encoding, number, separator, titles)))
    return None


def _ecgs(
    path: Path, encoding: str, titles_at: int, separator: str, titles: list[str]
) -> Iterator[_Ecg]:
    with reading(path), path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file):
            # The samples are taken out first, since the csv module refuses so long a cell.
            samples = _SAMPLES.search(line, line.find('"') + 1)
            if number <= titles_at or is_blank(line) or not samples:
                continue
            rest = line[: samples.start()] + line[samples.end() :]
            row = dict(zip(titles, map(trimmed, split_row(rest.strip(), separator)), strict=False))
            if re.search("steth|pcg", row.get("type", ""), re.IGNORECASE):
                continue
            if not re.fullmatch(r"\d{1,6}(\.\d*)?", rate := row.get("frequency", "")):
                raise RecordingError(f"{path.name}, line {number + 1}: {rate[:40]!r} is no rate")
            yield _Ecg(moment_in(row.get("date", "")), float(rate), samples[0].strip("[]"))


def _table(path: Path, every: list[_Ecg]) -> Table:
    if not every:
        raise RecordingError(f"{path.name} is a Withings export, but holds no ECG")
    every.sort(key=lambda ecg: ecg.start or datetime.min)
    fs = every[-1].fs
    ecgs = [ecg for ecg in every if ecg.fs == fs]

    def blocks(_: Sequence[Column]) -> Iterator[TableBlock]:
        for ecg in ecgs:
            yield TableBlock(np.array(ecg.samples.split(","), float)[:, None], (), True, ecg.start)

    left_out = (
        f"{len(every) - len(ecgs)} of the {len(every)} ECGs are not at {fs:g} Hz and are left out; "
        "to see them, save their rows in a file of their own"
    )
    return Table(
        path=path,
        kind="Withings",
        signals=[Column(0, "ECG", "µV")],
        blocks=blocks,
        fs=fs,
        start_time=ecgs[0].start,
        longest_stop_s=600,
        warnings=(left_out,) if len(ecgs) < len(every) else (),
    )
