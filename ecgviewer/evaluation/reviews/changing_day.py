"""A day whose rate, shapes, noise and leads change: one patient's waves on another's timing.

Both are validation patients, so it tries drift and length, not new patients. None of the code that
makes training signals is used, so that the networks cannot have learned its seams.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from scipy.signal import butter, resample_poly, sosfiltfilt

from ecgviewer.core.labels import Group
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.training.rhythms.records import DAYS_FS, rhythm_at

#: Days, and half-hours with beats of each kind that the day needs. The first four have paroxysmal
#: AF and ectopy of both kinds; the last is all AF. There is VT in three, and pauses in the second.
DAYS = (
    ("ltafdb/101.atr", "mitdb/223.hea"),
    ("ltafdb/03.atr", "svdb/894.hea"),
    ("ltafdb/16.atr", "svdb/878.hea"),
    ("ltafdb/42.atr", "svdb/870.hea"),
    ("ltafdb/48.atr", "mitdb/106.hea"),
)
FS = 360
#: From the peak of a complex: where its P wave begins, where it does, and its J point and T end.
_P_S = -0.24
_QRS_S = -0.07
_J_S = 0.08
_END_S = 0.46
_FADE_S = 0.03
_USUAL_RR_S = 0.72
_NOISE_FROM_S = 20 * 60


def changing_day(data: Path, header: Path, timing: str, waves: str) -> Path:
    """Write the day and its reference labels to `header`, unless they are there."""
    if header.with_suffix(".atr").exists():
        return header
    rng = np.random.default_rng(0)
    marks = read_annotations(data / timing, DAYS_FS)
    beats = marks.beats()
    in_af = rhythm_at(marks, beats.sample) == "AFIB"
    at = np.rint((beats.sample + rng.random(len(beats))) * FS / DAYS_FS).astype(int) + FS
    signal = np.zeros((2, at[-1] + FS), np.float32)
    _add_beats(rng, signal, data / waves, at, beats.group, in_af)
    _add_f_waves(rng, signal, at, in_af)
    _move_the_patient(rng, signal)
    _add_noise(rng, signal, data / "noise")
    write_signal(ArrayRecording.of(signal, FS), header.parent, header.stem, force=True)

    changes = np.flatnonzero(np.diff(in_af, prepend=~in_af[0]))
    sample = np.append(at[changes] - FS // 10, at)
    symbol = np.append(["+"] * len(changes), beats.symbol)
    notes = np.append(np.where(in_af[changes], "(AFIB", "(N"), [""] * len(at))
    order = np.argsort(sample, kind="stable")
    wfdb.wrann(
        header.stem,
        "atr",
        sample[order],
        symbol[order].tolist(),
        aux_note=notes[order].tolist(),
        write_dir=str(header.parent),
    )
    return header


def _add_beats(
    rng: Generator,
    signal: np.ndarray,
    source: Path,
    at: np.ndarray,
    group: np.ndarray,
    in_af: np.ndarray,
) -> None:
    """Real beats of the right group in turn, each with its T wave fitted to the rate."""
    recording = open_recording(source)
    high_pass = butter(2, 0.5, "highpass", fs=FS, output="sos")
    whole = recording.read(0, recording.n_samples)
    real = sosfiltfilt(high_pass, resample_poly(whole, FS, round(recording.fs), axis=1))
    theirs = read_annotations(source.with_suffix(".atr"), recording.fs).beats()
    theirs = replace(theirs, sample=np.rint(theirs.sample * FS / recording.fs).astype(np.int64))
    before, after = np.diff(theirs.sample)[:-1] / FS, np.diff(theirs.sample)[1:] / FS
    clear = (after > _END_S - _P_S) & (theirs.group[:-2] == Group.N)
    # An escape is in the S group, but a day's atrial beats are early ones.
    clear &= (theirs.group[1:-1] != Group.S) | (before < after)
    stock = [theirs.sample[1:-1][clear & (theirs.group[1:-1] == each)] for each in Group]
    time_s = np.arange(round(_P_S * FS), round(1.3 * _END_S * FS)) / FS
    rr_s = np.convolve(np.diff(at, prepend=0) / FS, np.ones(8) / 8)[: len(at)].clip(0.3, 1.2)
    for number, (sample, own, af) in enumerate(zip(at, group, in_af, strict=True)):
        choices = stock[own] if len(stock[own]) else stock[Group.N]
        stretch = (rr_s[number] / _USUAL_RR_S) ** 0.5
        taken_s = np.minimum(time_s, _J_S) + np.maximum(time_s - _J_S, 0) / stretch
        first_s = _QRS_S if af or own == Group.V else _P_S
        peak = choices[(number + rng.integers(4)) % len(choices)]
        wave = real[:, peak + np.rint(taken_s.clip(first_s, _END_S) * FS).astype(int)]
        wave -= wave[:, :1] + np.outer(wave[:, -1] - wave[:, 0], _ramp(taken_s, first_s, _END_S))
        wave *= _ramp(taken_s, first_s, first_s + _FADE_S)
        start = sample + round(_P_S * FS)
        signal[:, start : start + len(time_s)] += wave


def _ramp(time_s: np.ndarray, first_s: float, last_s: float) -> np.ndarray:
    return ((time_s - first_s) / (last_s - first_s)).clip(0, 1)


def _wandering(rng: Generator, length: int, step_s: float) -> np.ndarray:
    """Straight lines between random numbers that are `step_s` apart."""
    knots = rng.standard_normal(int(length / FS / step_s) + 2)
    return np.interp(np.arange(length) / FS / step_s, np.arange(len(knots)), knots).astype("f")


def _add_f_waves(rng: Generator, signal: np.ndarray, at: np.ndarray, in_af: np.ndarray) -> None:
    length = signal.shape[1]
    during = np.repeat(np.append(in_af, False), np.diff(np.r_[0, at, length]))
    turns = np.cumsum(6.3 + _wandering(rng, length, 0.2), dtype=float) / FS
    waves = during * np.sin(2 * np.pi * turns) * (1 + 0.5 * _wandering(rng, length, 0.3))
    signal += np.array([[0.025], [0.04]], "f") * waves.astype("f")


def _move_the_patient(rng: Generator, signal: np.ndarray) -> None:
    """Every 40 minutes or so a new posture turns the leads, and their contact drifts all day."""
    length = signal.shape[1]
    moves = np.sort(rng.integers(length, size=length // (2400 * FS)))
    times = np.column_stack([moves, moves + 5 * FS]).ravel()
    angles = np.repeat(rng.normal(0, 0.3, len(moves) + 1), 2)[1:-1]
    angle = np.interp(np.arange(length), times, angles).astype("f")
    first, second = signal.copy()
    signal[0] = first * np.cos(angle) + second * np.sin(angle)
    signal[1] = second * np.cos(angle) - first * np.sin(angle)
    for lead in signal:
        lead *= np.exp(0.25 * _wandering(rng, length, 7200))


def _add_noise(rng: Generator, signal: np.ndarray, folder: Path) -> None:
    """The part of the recorded noise that training never hears. One lead is off for an hour."""
    length = signal.shape[1]
    for name, usual_mv in (("bw", 0.1), ("ma", 0.02), ("em", 0.015)):
        recording = open_recording(folder / f"{name}.hea")
        noise = recording.read(_NOISE_FROM_S * FS, recording.n_samples)
        noise = (noise - noise.mean(axis=1, keepdims=True)) / noise.std(axis=1, keepdims=True)
        for lead, heard in zip(signal, noise, strict=True):
            loudness = np.exp(
                0.7 * _wandering(rng, length, 1800) + 0.6 * _wandering(rng, length, 20)
            )
            lead += usual_mv * loudness * np.resize(heard, length)
    signal[1, 2 * length // 3 :][: 3600 * FS] = 0
