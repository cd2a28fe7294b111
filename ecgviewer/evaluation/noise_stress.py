"""`ecgviewer evaluate noise`: the records under recorded noise, beside two classical detectors.

The noise is the part of the Noise Stress Test Database that no model was trained on: baseline
wander, electrode motion and muscle in equal power, all through the record, different on each lead.
As in WFDB's `nst`, the signal's power is that of a sine wave as tall as the usual QRS.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.recording import ArrayRecording, Recording
from ecgviewer.dsp.resample import Resampled
from ecgviewer.evaluation.records import add_record_options, labelled_records
from ecgviewer.findings.ec57 import Counts, compare
from ecgviewer.findings.score_tables import SCORE_COLUMNS, print_table, score_cells
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.open_study import passing_study

_TEST_PART_FROM_S = 20 * 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument("--snr", type=float, nargs="+", default=[12, 6, 0], metavar="DB")
    parser.add_argument("--no-peers", action="store_true", help="leave out sleepecg and XQRS")


def run(arguments: argparse.Namespace) -> int:
    totals: dict[tuple[float, str], Counts] = defaultdict(Counts)
    peers = {} if arguments.no_peers else _peers()
    for record in labelled_records(arguments):
        clean = open_recording(record)
        reference = read_annotations(clean.path.with_suffix(".atr"), clean.fs)
        for snr_db in arguments.snr:
            noisy = with_noise(arguments.data, clean, reference.beats(), snr_db)
            found = {
                "ecgviewer": _ours(noisy, arguments.model, leads=None),
                "ecgviewer, first lead": _ours(noisy, arguments.model, leads=noisy.leads[:1]),
            }
            for name, detect in peers.items():
                samples = detect(noisy.signal_mv[0].astype(np.float64), clean.fs)
                found[name] = Beats.of(samples, np.full(len(samples), "N"))
            for name, beats in found.items():
                totals[snr_db, name] += compare(reference, beats, clean.fs)
    rows = [
        [
            f"{snr_db:g} dB, {name}",
            *([counts.text(decimals=2), *"----"] if name in peers else score_cells(counts)),
        ]
        for (snr_db, name), counts in totals.items()
    ]
    print_table(
        "Under recorded noise; beats in unreadable time count as missed", ("", *SCORE_COLUMNS), rows
    )
    return 0


def with_noise(data: Path, clean: Recording, beats: Beats, snr_db: float) -> ArrayRecording:
    """`clean` under the recorded noise. Its `beats` give the signal's power."""
    signal = clean.read(0, clean.n_samples)
    noise = _unit_noise(data, clean) * _signal_rms(signal, beats, clean.fs)
    return ArrayRecording.of(signal + noise * 10 ** (-snr_db / 20), clean.fs)


def _peers() -> dict[str, Callable[[np.ndarray, float], np.ndarray]]:
    from sleepecg import detect_heartbeats
    from wfdb.processing import xqrs_detect

    return {
        "sleepecg, first lead": detect_heartbeats,
        "XQRS, first lead": lambda lead, fs: xqrs_detect(lead, fs, verbose=False),
    }


def _ours(noisy: Recording, model: str | None, leads: tuple[str, ...] | None) -> Beats:
    with tempfile.TemporaryDirectory() as folder:
        write_signal(noisy, Path(folder), "noisy", force=True)
        with passing_study(Path(folder, "noisy.hea"), leads=leads) as study:
            study.analyze(model)
            return study.beats


def _unit_noise(data: Path, like: Recording) -> np.ndarray:
    """Noise of the shape of `like`, with an RMS of 1 about each second's mean."""
    noises = []
    for header in sorted((data / "noise").glob("*.hea")) or [data / "noise"]:
        recorded = Resampled.of(open_recording(header), like.fs)
        part = recorded.read(
            round(_TEST_PART_FROM_S * like.fs), recorded.n_samples - round(like.fs)
        )
        noises.append(part / _rms_by_second(part, like.fs))
    mixed = np.sum(noises, axis=0)
    mixed = (mixed / _rms_by_second(mixed, like.fs))[np.arange(len(like.leads)) % len(mixed)]
    # Played forwards and backwards, so that it has no jumps.
    return np.pad(mixed, ((0, 0), (0, like.n_samples)), mode="reflect")[:, : like.n_samples]


def _rms_by_second(signal: np.ndarray, fs: float) -> np.ndarray:
    second = round(fs)
    seconds = signal[:, : signal.shape[1] // second * second].reshape(len(signal), -1, second)
    return np.sqrt(seconds.var(axis=2).mean(axis=1, keepdims=True))


def _signal_rms(signal: np.ndarray, beats: Beats, fs: float) -> np.ndarray:
    reach = round(0.05 * fs)
    around = (beats.sample[:, None] + np.arange(-reach, reach + 1)).clip(0, signal.shape[1] - 1)
    return np.median(np.ptp(signal[:, around], axis=2), axis=1, keepdims=True) / np.sqrt(8)
