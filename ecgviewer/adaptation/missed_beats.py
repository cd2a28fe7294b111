"""Searches the gaps between beats for the waveforms of those that the reviewer has inserted.

The settings were chosen on validation patients under recorded electrode motion.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ecgviewer.adaptation.lessons import BeatLessons
from ecgviewer.adaptation.likeness import squared_distances, thinned
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]

#: A new beat is the twin of so many inserted ones. Noise often looks like a single one.
_TWINS = 2
_MOST_INSERTED = 32
#: A waveform reaches so many samples of the analysis signal to either side: 0.11 s.
_REACH = 14
#: A twin differs from an inserted beat by less than this share of that beat's energy.
_TWIN_SHARE = 0.1
#: A waveform that varies by less than this, in mV, is no complex.
_LEAST_SPREAD_MV = 0.01
#: A new beat keeps this share of the inserted ones' least distance from their neighbours, and its
#: gap has this share of their shortest. So it is not sought where no beat was missed.
_ROOM_SHARE = 0.8
#: A waveform below this share of the usual beat's size may be a P or T wave, which every interval
#: has. It is sought only in gaps of so many usual intervals, the median of the next so many.
_FAINT_SHARE = 0.4
_LONG_GAP = 1.6
_USUAL_INTERVALS = 17
_MOST_COMPARED = 64
#: The least distance between two beats, in s.
_REFRACTORY_S = 0.25
#: The signal is searched in parts of this length, in samples of the analysis signal.
_PART = 600 * ANALYSIS_FS


def missed_beats(
    lessons: BeatLessons, recording: PreparedRecording
) -> tuple[Samples, NDArray[np.str_]]:
    """The samples of the beats to add, and the symbol of the inserted beat that each is like."""
    every = 1 + len(lessons.inserted) // _MOST_INSERTED
    inserted, symbol = lessons.inserted[::every], lessons.inserted_symbol[::every]
    if len(inserted) < _TWINS:
        return inserted[:0], symbol[:0]
    from scipy.signal import find_peaks  # takes half a second and 50 MB, so only when needed

    known, to_own = _waveforms(recording, recording.positions(inserted)), recording.fs / ANALYSIS_FS
    plain = known.std(axis=1) >= _LEAST_SPREAD_MV
    known, symbol = known[plain], symbol[plain]
    others = thinned(lessons.sample, _MOST_COMPARED)
    usual = np.median(_waveforms(recording, recording.positions(others)).std(axis=1))
    faint = bool(len(known)) and np.median(known.std(axis=1)) < _FAINT_SHARE * usual
    room, apart = _room(lessons, recording.fs, _LONG_GAP * faint)
    samples, twins, length = [inserted[:0]], [np.zeros(0, np.intp)], recording.seconds * ANALYSIS_FS
    for start in range(0, length if len(known) >= _TWINS else 0, _PART):
        at = np.arange(start, min(start + _PART, length))
        places = np.flatnonzero(room.contains(own := np.rint(at * to_own).astype(np.int64)))
        if not len(places):
            continue
        misfits = squared_distances(_waveforms(recording, at[places]), known) / (known**2).sum(1)
        fit, twin = np.full(len(at), -np.inf), np.zeros(len(at), np.intp)
        fit[places], twin[places] = -np.sort(misfits)[:, _TWINS - 1], misfits.argmin(axis=1)
        peaks, _ = find_peaks(fit, -_TWIN_SHARE, distance=apart / to_own)
        samples.append(own[peaks])
        twins.append(twin[peaks])
    found = np.concatenate(samples)
    single = np.diff(found, prepend=-apart) >= apart  # one at the seam of two parts is in both
    return found[single], symbol[np.concatenate(twins)[single]]


def _room(lessons: BeatLessons, fs: float, least_gap: float) -> tuple[Ranges, int]:
    """Where a beat may have been missed, and how many samples apart two such beats must be.

    `least_gap` is in usual intervals.
    """
    sample, refractory = lessons.sample, _REFRACTORY_S * fs
    padded = np.r_[-np.inf, sample, np.inf]
    rows = sample.searchsorted(lessons.inserted)
    lead, lag = lessons.inserted - padded[rows], padded[rows + 2] - lessons.inserted
    # In a recording with no beats but those inserted, a side may have no neighbour at all.
    before, after = (round(np.clip(_ROOM_SHARE * min(x), refractory, fs)) for x in (lead, lag))
    wide = np.diff(sample) >= max(_ROOM_SHARE * min(lead + lag), before + after + 1)
    wide &= np.diff(sample) >= least_gap * median_filter(np.diff(sample), _USUAL_INTERVALS)
    gaps = Ranges.merged(sample[:-1][wide] + before, sample[1:][wide] - after)
    return gaps - lessons.fixed, min(before, after)


def _waveforms(recording: PreparedRecording, at: NDArray[np.intp]) -> NDArray[np.float32]:
    windows = recording.windows(at.clip(max=recording.seconds * ANALYSIS_FS - 1), _REACH, _REACH)
    return (windows - windows.mean(axis=2, keepdims=True)).reshape(len(at), -1)
