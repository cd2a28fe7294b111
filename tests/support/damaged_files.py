"""What the property test and the fuzzer share: a sound file of each kind, and a way to try one."""

import struct

import edfio
import numpy as np
import wfdb

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import open_recording, read_annotations
from tests.support.recording_files import (
    edf_signal,
    patch,
    wave_mv,
    write_edf,
    write_ishne,
    write_wfdb,
)


def sound_files(folder):
    """The content of each file by its name. Each recording has 300 samples a lead."""
    signal = wave_mv(300)
    write_wfdb(folder, signal, record_line="rec 2 250 300 10:00:00 01/02/2020")
    (folder / "parts.hea").write_text("parts/3 2 250 300\nrec 100\n~ 100\nrec 100\n")
    wfdb.wrann(
        "rec", "atr", np.array([5, 9, 4000]), ["+", "N", "V"], chan=np.array([0, 1, 1]),
        aux_note=["(N", "", ""], fs=250, write_dir=str(folder),
    )  # fmt: skip
    channels = [edf_signal(signal[0]), edf_signal([0, 1, 0], 1, "Marker", "")]
    notes = [edfio.EdfAnnotation(1.5, 1, "note")]
    patch(write_edf(folder / "plus.edf", channels, annotations=notes), 192, b"EDF+D")
    header = write_ishne(folder / "holter.ecg", signal).read_bytes()[8:522]
    (folder / "holter.ann").write_bytes(b"ANN  1.0" + header + struct.pack("<IcxH", 0, b"N", 90))
    rows = "".join(f"{n * 4},{mv}\n" for n, mv in enumerate(signal[0]))
    (folder / "table.csv").write_text("Sample Rate,250 Hz\ntime [ms],ecg (mV)\n" + rows)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def try_to_read(folder, sound, name, content):
    """Read `content` in place of the file `name`. The error's message if it is refused."""
    for other, own in (
        {key: sound[key] for key in ("rec.hea", "rec.dat")} | {name: content}
    ).items():
        (folder / other).write_bytes(own)
    try:
        if name.endswith((".atr", ".ann")):
            assert (read_annotations(folder / name, 360).sample >= 0).all()
            return None
        recording = open_recording(folder / name)
        for start in (0, recording.n_samples // 2, recording.n_samples - 100):
            piece = recording.read(start, start + 200)
            assert piece.shape == (len(recording.leads), 200)
            assert not np.isinf(piece).any()
    except RecordingError as error:
        return str(error)
    return None
