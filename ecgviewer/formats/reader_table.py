"""Every format that opens: how it is recognised, and who reads it today and for old reviews."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ecgviewer.core.recording import ReadOptions, Rules
from ecgviewer.formats.arrays.table import array_table
from ecgviewer.formats.arrays.variables import looks_like_arrays
from ecgviewer.formats.devices.known import text_table
from ecgviewer.formats.dicom.record import is_waveform, looks_like_dicom, open_dicom
from ecgviewer.formats.earlier import arrays_0_2, dicom_0_2, edf_0_1, text_0_1, text_0_2, wfdb_0_1
from ecgviewer.formats.edf.header import looks_like_edf
from ecgviewer.formats.edf.record import open_edf
from ecgviewer.formats.ishne.record import SIGNAL_MAGIC, open_ishne
from ecgviewer.formats.other_files import what_else
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import open_table
from ecgviewer.formats.text.grid import is_text
from ecgviewer.formats.unisens import header as unisens
from ecgviewer.formats.unisens.record import open_unisens
from ecgviewer.formats.wfdb import header as wfdb
from ecgviewer.formats.wfdb.record import header_naming, open_wfdb

#: From a file, the options and a folder for a cache.
Opener = Callable[[Path, ReadOptions, Path | None], SignalFile]
#: From a file and its first bytes.
Test = Callable[[Path, bytes], bool]


@dataclass(frozen=True, kw_only=True)
class Reader:
    name: str
    recognises: Test
    open: Opener
    #: A file with such an ending is a recording, and gets reported if it is a damaged one.
    suffixes: tuple[str, ...]
    #: Usual endings that other files have too.
    shared_suffixes: tuple[str, ...] = ()
    #: Whether a file that it recognises, but that has none of `suffixes`, is a recording.
    holds_signal: Test = lambda path, head: True
    #: The header that a file of samples belongs to, if any.
    header_of: Callable[[Path], Path | None] = lambda path: None
    #: The names of the files that belong to a header.
    parts_of: Callable[[Path], Iterable[str]] = lambda path: ()
    #: False if the format settles the rate.
    takes_rate: bool = False
    #: By the last release that read it so, oldest first.
    earlier: Mapping[Rules, Opener] = field(default_factory=dict)

    def opener(self, rules: Rules) -> Opener:
        return next((own for last, own in self.earlier.items() if rules <= last), self.open)


def _is_wfdb_header(path: Path, head: bytes) -> bool:
    return _is_own_text(path, head) and (
        path.suffix.lower() == ".hea" or wfdb.looks_like_header(head)
    )


def _wfdb_parts(path: Path) -> list[str]:
    header = wfdb.read_header(path)
    return [f"{name}.hea" for name, _ in header.segments] + [s.file_name for s in header.signals]


def _is_own_text(path: Path, head: bytes) -> bool:
    return is_text(head) and not what_else(path, head)


#: The first that recognises a file reads it.
READERS = (
    Reader(
        name="EDF, BDF",
        recognises=lambda path, head: looks_like_edf(head),
        open=lambda path, options, cache: open_edf(path),
        suffixes=(".edf", ".bdf"),
        shared_suffixes=(".rec",),
        earlier={Rules.RELEASE_0_1: edf_0_1.open_file},
    ),
    Reader(
        name="ISHNE",
        recognises=lambda path, head: head.startswith(SIGNAL_MAGIC),
        open=lambda path, options, cache: open_ishne(path),
        suffixes=(".ishne",),
        shared_suffixes=(".ecg",),
    ),
    Reader(
        name="WFDB",
        recognises=_is_wfdb_header,
        open=lambda path, options, cache: open_wfdb(path),
        suffixes=(".hea",),
        shared_suffixes=(".dat",),
        holds_signal=lambda path, head: False,  # such as an editor's backup of a header
        header_of=header_naming,
        parts_of=_wfdb_parts,
        earlier={Rules.RELEASE_0_1: wfdb_0_1.open_file},
    ),
    Reader(
        name="Unisens",
        recognises=lambda path, head: unisens.looks_like_unisens(head),
        open=lambda path, options, cache: open_unisens(path, cache),
        suffixes=(unisens.HEADER_NAME,),
        shared_suffixes=(".bin",),
        header_of=unisens.header_naming,
        parts_of=lambda path: [entry.file_name for entry in unisens.read_header(path).entries],
    ),
    Reader(
        name="DICOM",
        recognises=lambda path, head: looks_like_dicom(head),
        open=lambda path, options, cache: open_dicom(path),
        suffixes=(".dcm",),
        holds_signal=lambda path, head: is_waveform(head),
        earlier={Rules.RELEASE_0_2: dicom_0_2.open_file},
    ),
    Reader(
        name="MATLAB, NumPy",
        recognises=looks_like_arrays,
        open=lambda path, options, cache: open_table(array_table(path), options.fs, cache),
        suffixes=(".mat", ".npy", ".npz"),
        takes_rate=True,
        earlier={Rules.RELEASE_0_2: arrays_0_2.open_file},
    ),
    Reader(
        name="CSV",
        recognises=_is_own_text,
        open=lambda path, options, cache: open_table(text_table(path), options.fs, cache),
        suffixes=(".csv",),
        shared_suffixes=(".tsv", ".txt"),
        holds_signal=lambda path, head: (
            path.suffix.lower() in (".tsv", ".txt") and bool(text_table(path))
        ),
        takes_rate=True,
        earlier={Rules.RELEASE_0_1: text_0_1.open_file, Rules.RELEASE_0_2: text_0_2.open_file},
    ),
)
