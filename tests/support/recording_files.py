"""Small recordings in each file format, made without the code under test."""

import struct

import edfio
import numpy as np


def wave_mv(n_samples=1000, n_leads=2):
    """Distinct leads in whole steps of 5 µV, of about the size of an ECG."""
    time = np.arange(n_samples)
    return np.array([np.round(180 * np.sin(time / (7 + n))) / 200 for n in range(n_leads)])


def whole(recording):
    return recording.read(0, recording.n_samples)


def write_wfdb(folder, signal_mv, name="rec", record_line=None):
    """A format 16 record at 250 Hz."""
    folder.mkdir(parents=True, exist_ok=True)
    digital = np.nan_to_num(np.round(signal_mv * 200), nan=-32768).astype("<i2")
    (folder / f"{name}.dat").write_bytes(digital.T.tobytes())
    lines = [record_line or f"{name} {len(digital)} 250 {digital.shape[1]}"]
    lines += [f"{name}.dat 16 200/mV 16 0 0 0 0 V{n + 1}" for n in range(len(digital))]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / f"{name}.hea"


def edf_signal(values, fs=100, label="ECG", unit="mV"):
    return edfio.EdfSignal(np.asarray(values, float), fs, label=label, physical_dimension=unit)


def write_edf(path, signals, **options):
    edfio.Edf(signals, **options).write(path)
    return path


def write_ishne(path, signal_mv, fs=200, claimed=None, variable_block=b""):
    header = bytearray(522)
    n_leads, n_samples = signal_mv.shape
    header[:8] = b"ISHNE1.0"
    sizes = (len(variable_block), claimed or n_samples, 522, 522 + len(variable_block))
    struct.pack_into("<4I", header, 10, *sizes)
    struct.pack_into("<3h", header, 138, 5, 3, 2021)
    struct.pack_into("<4h", header, 150, 22, 30, 15, n_leads)
    struct.pack_into("<2h", header, 158, 6, 15)
    struct.pack_into("<12h", header, 206, *[2500] * 12)
    struct.pack_into("<h", header, 272, fs)
    digital = np.nan_to_num(np.round(signal_mv * 400), nan=-32768).astype("<i2")
    path.write_bytes(header + variable_block + digital.T.tobytes())
    return path


def patch(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)
    return path


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])
    return path


def ecg_mv(seconds=12, fs=250):
    """Beats at about 70 a minute, each a sharp QRS and a T wave, in whole microvolts."""
    time = np.arange(round(seconds * fs)) / fs
    phase = (time + 0.02 * np.sin(time)) % 0.85
    waves = [(0.3, 0.012, 1.2), (0.33, 0.012, -0.3), (0.55, 0.05, 0.3), (0.14, 0.025, 0.12)]
    beats = sum(mv * np.exp(-(((phase - at) / width) ** 2) / 2) for at, width, mv in waves)
    return np.round(beats + np.random.default_rng(0).normal(0, 0.008, len(time)), 3)


def as_text(*columns, separator=","):
    rows = zip(*columns, strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
