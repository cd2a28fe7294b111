"""Our WFDB and EDF readers beside wfdb and edfio: python -m ... READER FILE

Run as a program, it times one reader on one file, so that each has a process of its own.
"""

import json
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

WINDOW_S = 10
#: A pass reads this much at a time, so that no reader needs the day in memory.
BLOCK_S = 600
_WINDOWS = 41


def ours(path):
    from ecgviewer.formats.readers import open_recording

    def opened():
        recording = open_recording(path)
        return recording.fs, recording.n_samples, recording.read

    return opened


def wfdb(path):
    from wfdb import rdheader, rdrecord

    name = str(path.with_suffix(""))

    def opened():
        header = rdheader(name)
        return header.fs, header.sig_len, lambda *ends: rdrecord(name, *ends).p_signal

    return opened


def edfio(path):
    from edfio import read_bdf, read_edf

    def opened():
        file = read_bdf(path) if path.suffix == ".bdf" else read_edf(path, lazy_load_data=True)
        fs = file.signals[0].sampling_frequency

        def read(start, stop):
            return [signal.get_data_slice(start / fs, stop / fs) for signal in file.signals]

        return fs, round(file.duration * fs), read

    return opened


def cpu_s(function, *arguments):
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def measure(opened):
    """CPU seconds to open the file, to read a window anywhere in it, and to pass over it."""
    open_s, (fs, n_samples, read) = cpu_s(opened)
    window, block = round(WINDOW_S * fs), round(BLOCK_S * fs)
    starts = np.random.default_rng(0).integers(n_samples - window, size=_WINDOWS).tolist()
    window_s = median(cpu_s(read, start, start + window)[0] for start in starts)
    pass_s = sum(
        cpu_s(read, start, min(start + block, n_samples))[0] for start in range(0, n_samples, block)
    )
    return {"open": open_s, "window": window_s, "pass": pass_s}


if __name__ == "__main__":
    reader, file = sys.argv[1:]
    # Each reader is imported before the clock starts.
    print(json.dumps(measure({"ours": ours, "wfdb": wfdb, "edfio": edfio}[reader](Path(file)))))
