"""Puts pauses and lost signal into a real recording, and sees what the review calls them."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend

from ecgviewer.core.recording import ArrayRecording, Recording
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.open_study import passing_study

TRUE_PAUSE = "true pause"

#: Real signal before each interruption and after the last.
_APART_S = 15
#: The baseline is taken from the stillest piece of this length between each two beats.
_BASELINE_S = 0.12

Signal = NDArray[np.float32]

#: What stands in for the signal, from the patient's own baseline and its time in seconds.
FILLINGS: dict[str, Callable[[Signal, NDArray[np.float64]], NDArray[np.floating]]] = {
    TRUE_PAUSE: lambda baseline, _: baseline,
    "gap": lambda baseline, _: np.full_like(baseline, np.nan),
    "last value held": lambda baseline, _: np.zeros_like(baseline) + baseline[:, :1],
    "zero": lambda baseline, _: np.zeros_like(baseline),
    "saturated": lambda baseline, _: np.full_like(baseline, 5),
    "loose lead with hum": lambda baseline, time_s: baseline + np.sin(2 * np.pi * 50 * time_s),
}


@dataclass(frozen=True)
class Calls:
    """What the review shows in one interruption."""

    pause: bool
    not_analysed: bool
    alarm: bool


def analysed_signal(signal_mv: Signal, fs: float) -> Snapshot:
    """Analyse a signal by way of a temporary file, as a user's recording would be."""
    with tempfile.TemporaryDirectory() as folder:
        header, *_ = write_signal(ArrayRecording.of(signal_mv, fs), Path(folder), "ecg", force=True)
        with passing_study(header) as study:
            study.analyze()
            return study.snapshot()


def calls_on(
    recording: Recording, beats: NDArray[np.int64], trials: Sequence[tuple[str, float]]
) -> list[Calls]:
    """Put an interruption for each trial into `recording`, and return what each is called.

    A trial names one of `FILLINGS` and its seconds. `beats` are the reference's samples.
    """
    fs = recording.fs
    signal = recording.read(0, round((len(trials) + 1) * _APART_S * fs))
    beats = beats[beats < signal.shape[1]]
    rests, baseline = _rests(signal, beats, round(_BASELINE_S * fs))
    cuts = rests[np.searchsorted(rests, np.arange(1, len(trials) + 1) * _APART_S * fs)]
    first, *others = np.split(signal, cuts, axis=1)
    parts, middles = [first], []
    for (filling, seconds), following in zip(trials, others, strict=True):
        samples = np.arange(round(seconds * fs))
        level = np.linspace(parts[-1][:, -1], following[:, 0], len(samples), axis=1)
        still = level + baseline.take(samples, axis=1, mode="wrap")
        middles.append(sum(part.shape[1] for part in parts) + len(samples) // 2)
        parts += [FILLINGS[filling](still.astype(np.float32), samples / fs), following]
    episodes = analysed_signal(np.hstack(parts), fs).episodes
    kinds = [(EpisodeKind.PAUSE,), (EpisodeKind.NOT_ANALYSED,), (EpisodeKind.VF, EpisodeKind.VT)]
    shown = [episodes.of_kind(*kind).ranges.contains(np.array(middles)) for kind in kinds]
    return [Calls(*map(bool, row)) for row in zip(*shown, strict=True)]


def _rests(signal: Signal, beats: NDArray[np.int64], length: int) -> tuple[NDArray, Signal]:
    """The middle of the stillest piece late in each interval, and those pieces end to end."""
    middles, pieces = [], []
    for begin, end in pairwise(beats):
        starts = np.arange((begin + end) // 2, end - 3 * length // 2)
        if len(starts):
            windows = signal[:, starts[:, None] + np.arange(length)]
            stillest = windows.var(axis=2).sum(axis=0).argmin()
            middles.append(starts[stillest] + length // 2)
            pieces.append(detrend(windows[:, stillest]))
    return np.array(middles), np.hstack(pieces)
