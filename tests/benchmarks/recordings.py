"""Long recordings, made by repeating one real half hour."""

import shutil
from itertools import cycle
from pathlib import Path

import edfio
import numpy as np
import soundfile
from scipy.signal import resample_poly

from ecgviewer.formats.packings import PACKINGS
from ecgviewer.formats.readers import open_recording

HALF_HOURS_A_DAY = 48
_FLAC = 516
_TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def repeated(source: Path, header: Path, days: int) -> Path:
    """The samples of a two-lead MIT-BIH record, byte for byte, again and again."""
    recording = open_recording(source)
    signals = [f"212 200(1024)/mV 11 1024 0 0 0 {lead}" for lead in recording.leads]
    content = source.with_suffix(".dat").read_bytes()
    return _write(header, content, days, recording.fs, recording.n_samples, signals)


def half_hours(source: Path, folder: Path, count: int) -> Path:
    """The records beside `source` in turn. The copies of one share its signal file."""
    folder.mkdir(exist_ok=True)
    headers = sorted(source.parent.glob("*.hea"))
    for number, header in zip(range(count), cycle(headers)):
        shutil.copyfile(header, folder / f"copy_{number}.hea")
        shutil.copyfile(header.with_suffix(".dat"), folder / f"{header.stem}.dat")
    return folder


def twelve_leads(source: Path, header: Path) -> Path:
    """A day at 1,000 Hz. The leads are mixtures of the record's two, in twelve directions."""
    recording = open_recording(source)
    half_hour = recording.read(0, round(1800 * recording.fs))
    fast = resample_poly(half_hour, 1000, round(recording.fs), axis=1)
    angles = np.linspace(0, np.pi, len(_TWELVE_LEADS), endpoint=False)
    microvolts = 1000 * fast.T @ np.float32([np.cos(angles), np.sin(angles)])
    signals = [f"16 1000/mV 16 0 0 0 0 {lead}" for lead in _TWELVE_LEADS]
    return _write(header, microvolts.astype("<i2").tobytes(), 1, 1000, len(microvolts), signals)


def in_each_format(source: Path, folder: Path):
    """The name and file of a two-lead day in each format. Each is removed after its turn."""
    recording = open_recording(source)
    fs, n_frames = recording.fs, round(1800 * recording.fs)
    digital = np.rint(200 * recording.read(0, n_frames)).astype(np.int16)
    header, random = folder / "format.hea", np.random.default_rng(0)
    for number in (*PACKINGS, _FLAC):
        signals = [f"{number} 200/mV 12 0 0 0 0 {lead}" for lead in recording.leads]
        if number == _FLAC:
            _write(header, b"", 1, fs, n_frames, signals)
            day = np.tile(digital, HALF_HOURS_A_DAY).T
            soundfile.write(header.with_suffix(".dat"), day, 96_000, "PCM_16", format="FLAC")
        else:  # unpacking takes the same time whatever the samples are
            packing = PACKINGS[number]
            content = random.bytes(digital.size // packing.group_samples * packing.group_bytes)
            _write(header, content, 1, fs, n_frames, signals)
        yield f"WFDB {number}", header
        header.unlink(), header.with_suffix(".dat").unlink()
    for name, file, signal in (
        ("EDF", edfio.Edf, edfio.EdfSignal),
        ("BDF", edfio.Bdf, edfio.BdfSignal),
    ):
        path = folder / f"format.{name.lower()}"
        leads = (np.tile(lead / 200, HALF_HOURS_A_DAY) for lead in digital)
        file([signal(lead, fs, label="ECG", physical_dimension="mV") for lead in leads]).write(path)
        yield name, path
        path.unlink()


def _write(header, half_hour, days, fs, n_frames, signals):
    if header.exists():
        return header
    repeats, samples = days * HALF_HOURS_A_DAY, header.with_suffix(".dat")
    with samples.open("wb") as file:
        file.writelines([half_hour] * repeats)
    lines = [f"{header.stem} {len(signals)} {fs:g} {repeats * n_frames} 08:00:00 01/01/2024"]
    header.write_text("\n".join([*lines, *(f"{samples.name} {s}" for s in signals), ""]))
    return header
