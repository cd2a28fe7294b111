"""What our readers, wfdb and edfio make of real files, and of untidy or damaged ones."""

import codecs
import warnings
from collections import Counter
from pathlib import Path

import edfio
import numpy as np
import wfdb

from ecgviewer.formats.readers import open_recording
from tests.benchmarks.tables import row, table
from tests.support.recording_files import (
    cut,
    edf_signal,
    patch,
    wave_mv,
    whole,
    write_edf,
    write_wfdb,
)

SIGNAL_MV = wave_mv(40_000)
_EDF_RECORD_COUNT, _EDF_KIND, _EDF_DATE = 236, 192, 168


def by_ours(path):
    return whole(open_recording(path))


def by_library(path):
    with warnings.catch_warnings(action="ignore"):
        if path.suffix.lower() == ".edf":
            return [signal.data for signal in edfio.read_edf(path).signals]
        return wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False).e_p_signal


def untidy_wfdb(folder):
    """Each file's fault, its header, and the signal that is left of it."""

    def header(rewrite):
        path = write_wfdb(folder, SIGNAL_MV)
        path.write_bytes(rewrite(path.read_text()))
        return path

    for fault, rewrite in {
        "CRLF line ends": lambda text: text.replace("\n", "\r\n").encode(),
        "a byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
        "UTF-16": lambda text: text.encode("utf-16"),
        "a Latin-1 comment": lambda text: f"{text}# Müller\n".encode("latin-1"),
        "no sample count": lambda text: text.replace(" 40000", "").encode(),
        "a sample count of 0": lambda text: text.replace(" 40000", " 0").encode(),
        "a named month": lambda text: text.replace("40000", "40000 8:00:00 05-May-2020").encode(),
        "an impossible time": lambda text: text.replace("40000", "40000 25:61:00").encode(),
        "a decimal comma": lambda text: text.replace("200/mV", "200,0/mV").encode(),
        "its name before renaming": lambda text: text.replace("rec", "old").encode(),
        "a path to the signal": lambda text: text.replace("rec.dat", "C:\\ecg\\rec.dat").encode(),
    }.items():
        yield f"WFDB header with {fault}", header(rewrite), SIGNAL_MV
    path = write_wfdb(folder, SIGNAL_MV)
    cut(path.with_suffix(".dat"), 4001)
    yield "WFDB signal cut short", path, SIGNAL_MV[:, :38_999]
    wfdb.wrsamp(
        "flac", 250, ["mV"] * 2, ["I", "II"], SIGNAL_MV.T, fmt=["516"] * 2,
        adc_gain=[200] * 2, baseline=[0] * 2, write_dir=str(folder),
    )  # fmt: skip
    cut(folder / "flac.dat", 1000)
    yield "FLAC signal cut short", folder / "flac.hea", SIGNAL_MV[:, :30_000]


def untidy_edf(folder):
    def sound(**options):
        signals = [edf_signal(lead, label=f"ECG{n}") for n, lead in enumerate(SIGNAL_MV)]
        return write_edf(folder / "rec.edf", signals, **options)

    yield "EDF with a record count of -1", patch(sound(), _EDF_RECORD_COUNT, b"-1 "), SIGNAL_MV
    yield "EDF with no record count", patch(sound(), _EDF_RECORD_COUNT, b"   "), SIGNAL_MV
    yield "EDF with a decimal comma", patch(sound(), _EDF_RECORD_COUNT + 8, b"1,0"), SIGNAL_MV
    yield "EDF with an unreadable date", patch(sound(), _EDF_DATE, b"2020    "), SIGNAL_MV
    yield "EDF cut short", cut(sound(), 401), SIGNAL_MV[:, :39_800]
    path = patch(sound(annotations=[]), _EDF_KIND, b"EDF+D")
    path.write_bytes(path.read_bytes().replace(b"+399\x14\x14", b"+409\x14\x14"))
    yield "EDF+D with a gap", path, np.insert(SIGNAL_MV, [39_900] * 1000, np.nan, axis=1)


def outcome(read, path, expected):
    try:
        signal = np.array(read(path))[:, : expected.shape[1]]
    except Exception as error:
        return f"fails ({type(error).__name__})"
    same = signal.shape == expected.shape and np.allclose(signal, expected, 0, 1e-3, equal_nan=True)
    return "right" if same else "WRONG, with no error"


def print_tables(data: Path, folder: Path):
    table("Untidy or damaged file", "Ours", "wfdb or edfio")
    for files in (untidy_wfdb(folder), untidy_edf(folder)):
        for fault, path, expected in files:
            row(fault, outcome(by_ours, path, expected), outcome(by_library, path, expected))

    real = [path for path in data.rglob("*") if path.suffix.lower() in (".hea", ".edf")]
    # Some databases are there for their annotations only.
    real = [path for path in real if any(path.parent.glob("*.dat")) or path.suffix != ".hea"]
    table("Real files that fail to open", "")
    for name, read in (("ours", by_ours), ("wfdb or edfio", by_library)):
        failed = Counter()
        for path in real:
            try:
                read(path)
            except Exception:
                failed[path.parent.name] += 1
        where = "".join(f"; {count} in {database}" for database, count in failed.items())
        row(name, f"{failed.total()} of {len(real):,}{where}")
