"""Real P waves and complexes, cut from the training patients, to build other rhythms from."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.resample import interpolate
from ecgviewer.training.databases import Times
from ecgviewer.training.waves.marked import Marked

#: In samples from the peak of a P wave, and from the centre of a complex.
P_TIME, COMPLEX_TIME = np.arange(-16, 17), np.arange(-22, 84)
#: The columns of `Complexes.marks`.
QRS_ONSET, QRS_END, T_ONSET, T_END = range(4)

#: How many beats of one shape are kept together.
_FEWEST_BEATS = 3
_MOST_BEATS = 12
#: A complex whose difference from the median has this share of its energy is of another kind.
_UNLIKE = 0.2
#: The waves of a half-hour are taken at this many places.
_PLACES = 4
#: In samples: how far a wave is kept beyond its marks.
_BEYOND = 2.5
#: Of a patient's ventricular beats.
_MOST_SHAPES = 6
#: A beat is wide from this length, and early below this share of the last interval.
_WIDE_S = 0.115
_EARLY = 0.85


@dataclass(frozen=True, eq=False)
class Complexes:
    #: Shape (beats, leads, `COMPLEX_TIME`), in units of the height of the patient's usual beat.
    waves: NDArray[np.float32]
    marks: Times
    #: The interval at which the T waves were recorded.
    rr_s: float


@dataclass(frozen=True, eq=False)
class Heart:
    """One patient's conducted beats."""

    complexes: Complexes
    #: Shape (beats, leads, `P_TIME`).
    p_waves: NDArray[np.float32]
    p_marks: Times
    #: From the peak of the P wave to the centre of the complex.
    pr_s: float
    height_mv: float
    #: The same patient's ventricular beats, in the same leads.
    ectopic: tuple[Complexes, ...] = ()


@dataclass(frozen=True, eq=False)
class Stock:
    hearts: list[Heart]
    #: Those of `hearts` whose complexes are the widest.
    wide: list[Heart]
    #: Those that have ventricular beats of their own.
    with_ectopic: list[Heart]
    ventricular: list[Complexes]

    @classmethod
    def of(cls, records: list[Marked]) -> "Stock":
        hearts, ventricular = list[Heart](), list[Complexes]()
        for record in (each for each in records if each.heights_mv().any()):
            own = tuple(_ventricular(record))
            hearts += [replace(heart, ectopic=own) for heart in _hearts(record)]
            ventricular += own
        hearts.sort(key=lambda heart: -np.diff(heart.complexes.marks[:2]).item())
        wide = hearts[: max(len(hearts) // 20, 1)]
        with_ectopic = [heart for heart in hearts if heart.ectopic] or hearts
        return cls(hearts, wide, with_ectopic, ventricular or [heart.complexes for heart in wide])


def _cut(record: Marked, at: Times, time: NDArray[np.intp], first: float, last: float) -> NDArray:
    """The waves around `at`, brought to zero at the times `first` and `last` and outside them."""
    first, last = max(first - _BEYOND, time[0]), min(last + _BEYOND, time[-1])
    waves = interpolate(record.signal_mv, at[:, None] + time)
    ends = interpolate(record.signal_mv, at[:, None] + [first, first + 1, last - 1, last])
    share = ((time - first) / (last - first)).astype(np.float32)
    waves -= ends[..., :2].mean(axis=2)[..., None] * (1 - share)
    waves -= ends[..., 2:].mean(axis=2)[..., None] * share
    waves *= (np.minimum(time - first, last - time) / 2).clip(0, 1)
    return waves.transpose(1, 0, 2) / record.heights_mv().max()


def _complexes(record: Marked, rows: NDArray[np.intp]) -> Complexes:
    at, waves = record.position[rows], record.waves
    own = np.column_stack([waves.qrs[rows][:, [ONSET, END]], waves.t[rows][:, [ONSET, END]]])
    marks = np.median(own - at[:, None], axis=0)
    if np.isnan(marks[T_ONSET]):
        marks[T_ONSET] = 0.6 * marks[QRS_END] + 0.4 * marks[T_END]
    rr_s = float(np.median(at - record.position[rows - 1])) / ANALYSIS_FS
    return Complexes(_cut(record, at, COMPLEX_TIME, marks[0], marks[T_END]), marks, min(rr_s, 1.3))


def _whole_beats(record: Marked) -> NDArray[np.bool_]:
    """Those with marks, whose T wave is over well before the next beat."""
    qrs, t, following = record.waves.qrs, record.waves.t, np.append(record.position[1:], 0)
    whole = (
        np.isfinite(qrs).all(axis=1) & (t[:, END] < following - 14) & (t[:, END] > qrs[:, END] + 8)
    )
    return whole & (t[:, END] - record.position < COMPLEX_TIME[-1]) & (np.arange(len(qrs)) > 0)


def _places(rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    parts = np.array_split(rows, np.clip(len(rows) // (20 * _MOST_BEATS), 1, _PLACES))
    return [part[:_MOST_BEATS] for part in parts if len(part) >= _FEWEST_BEATS]


def _alike(waves: NDArray[np.float32]) -> NDArray[np.bool_]:
    usual = np.median(waves, axis=0)
    return ((waves - usual) ** 2).sum(axis=(1, 2)) < _UNLIKE * (usual**2).sum()


def _hearts(record: Marked) -> list[Heart]:
    p, position = record.waves.p, record.position
    if len(p) < 3:
        return []
    own = p[np.maximum(p[:, PEAK].searchsorted(position) - 1, 0)]
    pr = position - own[:, PEAK]
    usable = _whole_beats(record) & (pr > 8) & (pr < 0.38 * ANALYSIS_FS)
    usable &= groups_of(record.symbol) == Group.N
    # The next P wave must not lie in the T wave, nor this one in the last.
    clear = record.waves.t[:-1, END] + 2 < own[1:, ONSET]
    usable &= np.r_[False, clear] & np.r_[clear, False] & (abs(pr - np.median(pr)) < 4)
    hearts = []
    for rows in _places(np.flatnonzero(usable)):
        if len(rows := rows[_alike(_complexes(record, rows).waves)]) < _FEWEST_BEATS:
            continue
        complexes, before = _complexes(record, rows), float(np.median(pr[rows]))
        marks = np.median(own[rows] - own[rows, PEAK, None], axis=0)
        last = min(marks[END], before + complexes.marks[QRS_ONSET] - _BEYOND)
        p_waves = _cut(record, position[rows] - before, P_TIME, marks[ONSET], max(last, 0))
        height = float(record.heights_mv().max())
        hearts.append(Heart(complexes, p_waves, marks, before / ANALYSIS_FS, height))
    return hearts


def _ventricular(record: Marked) -> list[Complexes]:
    """Each shape of ventricular beat. In a recording without labels, wide and early ones count."""
    qrs, rr = record.waves.qrs, np.diff(record.position, prepend=np.nan)
    unlabelled = (record.symbol == "Q") & (rr < _EARLY * np.roll(rr, 1))
    unlabelled &= qrs[:, END] - qrs[:, ONSET] > _WIDE_S * ANALYSIS_FS
    rows = np.flatnonzero(_whole_beats(record) & (unlabelled | np.isin(record.symbol, ["V", "E"])))
    rows, shapes = rows[:: 1 + len(rows) // 200], list[Complexes]()
    if len(rows) < 2:
        return []
    flat = _complexes(record, rows).waves.reshape(len(rows), -1)
    energy = (flat**2).sum(axis=1)
    alike = energy[:, None] + energy - 2 * flat @ flat.T < _UNLIKE * energy
    while (
        len(shapes) < _MOST_SHAPES
        and (members := alike[alike.sum(axis=1).argmax()].copy()).sum() > 1
    ):
        shapes.append(_complexes(record, rows[members][:_MOST_BEATS]))
        alike[members], alike[:, members] = False, False
    return shapes
