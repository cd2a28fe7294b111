"""The beats that count towards the figures, and the intervals between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo
from ecgviewer.core.spans import Span
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.verdicts import Judgement, rejected
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges

#: A longer range before the first beat or after the last is time that was not analysed.
_BEATLESS_END_S = 10.0
_PREMATURITY_INTERVALS = 8
#: Noise is timed only to the second, so a shorter stillness before it may be a slow beat.
_OPEN_PAUSE_S = 3.0


@dataclass(frozen=True, eq=False)
class Intervals:
    """One row for each beat outside unreadable time and VF, in time order."""

    fs: float
    #: True for each of the recording's beats that has a row here.
    counted: NDArray[np.bool_]
    sample: NDArray[np.int64]
    group: NDArray[np.int8]
    #: True where the time since the beat before is a real interval of the heart.
    linked: NDArray[np.bool_]
    #: Samples since the beat before; 0 where the two are not linked.
    rr: NDArray[np.int64]
    #: The running totals of `linked` and of `rr`.
    links_so_far: NDArray[np.int32]
    linked_time_so_far: NDArray[np.int64]
    #: Marked as unreadable, by the analysis or the reviewer.
    unreadable: Ranges
    #: Unreadable time, and any other in which beats must have been missed.
    not_analysed: Ranges
    #: Ventricular flutter or fibrillation, whatever the verdict on it.
    vf: Ranges
    #: Ventricular tachycardia that is marked as a span, whatever the labels in it.
    marked_vt: Ranges
    #: The ranges without a beat that are pauses, whatever the verdict on them.
    pause_start: NDArray[np.int64]
    pause_stop: NDArray[np.int64]
    #: No label changes these, so they pass to the copies that are made after an edit.
    _rr_s: Memo[NDArray[np.float64]] = field(default_factory=Memo, repr=False)
    _prematurity: Memo[NDArray[np.float64]] = field(default_factory=Memo, repr=False)

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def rr_s(self) -> NDArray[np.float64]:
        """Seconds since the beat before; NaN where the two are not linked."""
        return self._rr_s.get(None, lambda: np.where(self.linked, self.rr / self.fs, np.nan))

    @property
    def rr_s_of_all_beats(self) -> NDArray[np.float64]:
        """`rr_s` with a NaN for each beat that is left out, to stand beside the `Beats`."""
        rr_s = np.full(len(self.counted), np.nan)
        rr_s[self.counted] = self.rr_s
        return rr_s

    @property
    def prematurity(self) -> NDArray[np.float64]:
        """Percent by which each interval is shorter than the mean of the eight before, or NaN."""
        return self._prematurity.get(None, self._percent_early)

    def _percent_early(self) -> NDArray[np.float64]:
        count, length = _just_before(self.links_so_far), _just_before(self.linked_time_so_far)
        known = self.linked & (length > 0)
        ratio = np.divide(self.rr * count, length, out=np.full(len(self), np.nan), where=known)
        return 100 - 100 * ratio

    def mean_bpm(self, first: NDArray[np.intp], stop: NDArray[np.intp]) -> NDArray[np.float64]:
        """The rate over the real intervals among the rows first <= i < stop; NaN if none."""
        bpm = np.full(len(first), np.nan)
        some = stop - first > 1
        first, last = first[some], stop[some] - 1
        count = self.links_so_far[last] - self.links_so_far[first]
        length = self.linked_time_so_far[last] - self.linked_time_so_far[first]
        bpm[some] = 60 * self.fs * count / np.where(length > 0, length, np.nan)
        return bpm


def intervals_of(
    beats: Beats,
    spans: Sequence[Span],
    verdicts: Sequence[Judgement],
    fs: float,
    n_samples: int,
    pause_s: float,
    signal_judged: bool,
    vt_tail_s: float = 0.0,
) -> Intervals:
    """Unless `signal_judged`, stillness at the very end may just be time that nobody labelled.

    A span of VT may reach `vt_tail_s` past its last beat, into the pause that follows.
    """
    whole = Ranges.merged([0], [n_samples])
    marked = MarkedTime.of(spans, verdicts, n_samples)
    vf, marked_vt, unreadable, left_out = marked.vf, marked.vt, marked.unreadable, marked.left_out
    standing = left_out - unreadable

    counted = ~left_out.contains(beats.sample)
    sample = beats.sample[counted]
    linked = np.ones(len(sample) + 1, bool)
    linked[0] = False
    linked[np.searchsorted(sample, left_out.start)] = False
    linked = linked[:-1]

    shortest = round(pause_s * fs)
    long = np.flatnonzero(linked[1:] & (np.diff(sample) >= shortest)) + 1
    open_start, open_stop = _open_ranges(sample, left_out, standing, n_samples)
    lasting = open_stop - open_start >= max(shortest, _OPEN_PAUSE_S * fs)
    lasting &= (open_stop < n_samples) | signal_judged
    start = np.sort(np.append(sample[long - 1], open_start[lasting]))
    stop = np.sort(np.append(sample[long], open_stop[lasting]))
    # A detector loses beats in a fast wide rhythm, and in the noise that was taken for one.
    in_vt = marked_vt.overlap(start, stop)
    in_vt[(in_vt <= vt_tail_s * fs) & ~marked_vt.contains(stop)] = 0
    true = stop - start - in_vt >= shortest
    true &= vf.overlap(start, stop) == 0
    lost = ~true | rejected(verdicts, EpisodeKind.PAUSE, start, stop)
    linked[long[lost[np.searchsorted(stop, sample[long])]]] = False

    ends = whole - Ranges.merged(sample[:1], sample[-1:] + 1)
    ends = ends.take(ends.lengths > _BEATLESS_END_S * fs) - Ranges.merged(start, stop)
    missed = Ranges.merged(start[lost], stop[lost]) | ends
    rr = np.where(linked, np.diff(sample, prepend=0), 0)
    return Intervals(
        fs=fs,
        counted=counted,
        sample=sample,
        group=beats.group[counted],
        linked=linked,
        rr=rr,
        links_so_far=np.cumsum(linked, dtype=np.int32),
        linked_time_so_far=np.cumsum(rr),
        unreadable=unreadable,
        not_analysed=unreadable | (missed - standing - marked_vt),
        vf=vf,
        marked_vt=marked_vt,
        pause_start=start[true],
        pause_stop=stop[true],
    )


def median_interval(rr: NDArray[np.int64]) -> float:
    """As `np.median`, which takes several times as long."""
    low, high = (len(rr) - 1) // 2, len(rr) // 2
    ordered = np.partition(rr, high)
    return float(ordered[: low + 1].max() + ordered[high]) / 2


def _just_before(running_total: NDArray[np.integer]) -> NDArray[np.integer]:
    """For each row, what the `_PREMATURITY_INTERVALS` rows before it added to the total."""
    padded = np.pad(running_total, (_PREMATURITY_INTERVALS + 1, 0))
    return padded[_PREMATURITY_INTERVALS:-1] - padded[: len(running_total)]


def _open_ranges(
    sample: NDArray[np.int64], left_out: Ranges, vf: Ranges, n_samples: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Readable time with no beat that follows a beat or VF, but is not between two beats.

    An asystole often ends in artefact, as the patient falls, or follows VF.
    """
    walls = np.append(left_out.start, n_samples)
    last_beats = np.searchsorted(sample, walls) - 1
    after_vf = vf.stop[~left_out.contains(vf.stop)]
    start = np.union1d(sample[last_beats[last_beats >= 0]], after_vf)
    start = start[start < n_samples]
    next_beat = np.append(sample, n_samples)[np.searchsorted(sample, start, "right")]
    return start, np.minimum(next_beat, walls[np.searchsorted(walls, start, "right")])
