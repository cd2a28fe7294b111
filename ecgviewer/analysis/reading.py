"""The second step of an analysis: which complexes are beats, and how likely each rhythm is."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.special import expit

from ecgviewer.analysis.detection import FirstPass
from ecgviewer.analysis.rhythms import FAST_BPM
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.hysteresis import bridged, without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.findings.families import Families
from ecgviewer.networks.detector import AF, FLUTTER, RHYTHMS
from ecgviewer.networks.reader.inputs import ReaderInputs
from ecgviewer.networks.reader.network import Reader
from ecgviewer.networks.rhythm_classes import CLASSES, SLOWER
from ecgviewer.networks.threads import on_one_core
from ecgviewer.networks.weights import shared_network

READER = RESOURCES / "parts" / "reader.safetensors"

#: The first pass sees more of the waves that tell VF from VT, and flutter from AF. For each, the
#: weights of the reader's log odds and of the first pass's, and a bias.
_DIVIDING = {Rhythm.VF: (0.5, 1.0, 0.0), Rhythm.ATRIAL_FLUTTER: (0.5, 0.5, -1.0)}
#: `Signs.danger` and `Signs.vf` come next after the detector's rows.
_DANGER_ROWS = (RHYTHMS, RHYTHMS + 1)
#: A run's rate at a step is the median of so many intervals.
_RATE_INTERVALS = 5
#: A family shows what a conducted beat is like if it is narrower than this, in seconds, or if this
#: share of its members follow a P wave. It needs so many members.
_WIDE_S = 0.12
_WITH_P = 0.3
_FEWEST_MEMBERS = 3
#: So many wide beats, with no more than so many others between, are a wide rhythm.
_FEWEST_WIDE = 8
_MOST_BETWEEN = 30


def read(
    recording: PreparedRecording, found: FirstPass, *, keep_all: bool = False
) -> tuple[Reading, NDArray[np.float32]]:
    """The reading, and the probability that each complex is a beat. Those above a half are.

    With `keep_all`, the detector's word on that is final.
    """
    with on_one_core():
        inputs = ReaderInputs(found.detected, recording.windows)
    said, steps = shared_network(READER, Reader)[0].read(inputs), inputs.steps
    detection = expit(said.beat.numpy()[steps.of_complex, 0], dtype=np.float32)
    detection = np.ones_like(detection) if keep_all else detection
    beats = detection > 0.5
    sample, rows = found.sample[beats], steps.of_complex[beats]

    start = np.rint(steps.start * (recording.fs / ANALYSIS_FS)).astype(np.int64)
    # A beat's mark is at its peak, which need not be where its step is centred.
    start[steps.of_complex] = np.minimum(start[steps.of_complex], found.sample)
    after = steps.of_complex[steps.of_complex < len(start) - 1] + 1
    start[after] = np.maximum(start[after], found.sample[: len(after)] + 1)
    start = np.maximum.accumulate(start).clip(max=recording.n_samples)

    rhythms = np.zeros((len(steps), len(Rhythm)), np.float16)
    rhythms[:, [rhythm.column for rhythm in CLASSES]] = said.rhythm.softmax(1).numpy()
    second, by_second = (steps.time // ANALYSIS_FS).astype(np.intp), found.detected.by_second
    danger, vf, af, flutter = by_second[[*_DANGER_ROWS, AF, FLUTTER]].take(second, 1, mode="clip")
    _divide(rhythms, Rhythm.VT, Rhythm.VF, np.minimum(danger, vf))
    _divide(rhythms, Rhythm.AF, Rhythm.ATRIAL_FLUTTER, flutter - af)
    slow = _slow_steps(start, sample, recording.fs)
    for faster, slower in SLOWER.items():
        rhythms[slow, slower.column], rhythms[slow, faster.column] = rhythms[slow, faster.column], 0

    first, stop = runs_of(_uncompared(found.detected.families, beats, rhythms[rows]))
    edges = np.append(start, recording.n_samples)
    reading = Reading(
        start,
        rhythms,
        said.atria.sigmoid().numpy(),
        sample,
        said.group[rows].softmax(1).numpy(),
        np.column_stack([edges[rows[first]], edges[rows[stop - 1] + 1]]),
    )
    return reading, detection


def _divide(
    rhythms: NDArray[np.float16], usual: Rhythm, other: Rhythm, log_odds: NDArray[np.float16]
) -> None:
    """Share two rhythms' probability anew, in place, by the first pass's `log_odds` of `other`."""
    columns, (own_weight, weight, bias) = [usual.column, other.column], _DIVIDING[other]
    both = rhythms[:, columns].astype(np.float32)
    own = np.diff(np.log(both + 1e-4))[:, 0]
    share = expit(own_weight * own + weight * log_odds + bias)
    rhythms[:, columns] = both.sum(axis=1, keepdims=True) * np.column_stack([1 - share, share])


def _slow_steps(
    start: NDArray[np.int64], sample: NDArray[np.int64], fs: float
) -> NDArray[np.bool_]:
    if len(sample) < 2:
        return np.zeros(len(start), bool)
    rr = median_filter(np.diff(sample), _RATE_INTERVALS, mode="nearest")
    # The first beat of a run goes by the interval after it, and the last by that before it.
    rr = np.minimum(np.append(rr, rr[-1]), np.append(rr[0], rr))
    return rr.take(sample.searchsorted(start), mode="clip") >= 60 * fs / FAST_BPM


def _uncompared(
    families: Families, beats: NDArray[np.bool_], rhythms: NDArray[np.float16]
) -> NDArray[np.bool_]:
    """True for the beats of a wide rhythm that is read as harmless, in a patient with no other."""
    wide = families.width_s >= _WIDE_S
    plain = families.conducted & (~wide | (families.with_p > _WITH_P))
    if (plain & (families.size >= _FEWEST_MEMBERS)).any():
        return np.zeros(len(rhythms), bool)
    named = (
        Rhythm.VT,
        Rhythm.IDIOVENTRICULAR,
        Rhythm.VF,
        Rhythm.PACED,
        Rhythm.COMPLETE_BLOCK,
        Rhythm.UNREADABLE,
    )
    harmless = rhythms[:, [rhythm.column for rhythm in named]].sum(axis=1) < 0.5
    return without_short_runs(
        bridged(wide[families.number[beats]] & harmless, _MOST_BETWEEN), _FEWEST_WIDE
    )
