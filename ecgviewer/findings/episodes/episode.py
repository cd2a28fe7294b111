"""What an episode is, and a list of them that stays cheap with 100,000 ectopic beats."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import ALL_RHYTHMS, SECOND_DEGREE, Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.ranges import Ranges

Verdict = Literal["confirmed", "rejected"]
VERDICTS: tuple[Verdict | None, ...] = (None, "confirmed", "rejected")
_CONFIRMED = 1
_REJECTED = 2


class EpisodeKind(StrEnum):
    """The kinds of episode, the most serious first. The values are stored and exported."""

    VF = "vf"
    SUSTAINED_VT = "sustained_vt"
    AV_BLOCK_3 = "av_block_3"
    VT = "vt"
    PAUSE = "pause"
    NO_CAPTURE = "no_capture"
    AV_BLOCK_2 = "av_block_2"
    AF = "af"
    ATRIAL_FLUTTER = "atrial_flutter"
    SVT = "svt"
    ST_SHIFT = "st_shift"
    V_RUN = "v_run"
    JUNCTIONAL = "junctional"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    V_COUPLET = "v_couplet"
    V_BIGEMINY = "v_bigeminy"
    V_TRIGEMINY = "v_trigeminy"
    S_RUN = "s_run"
    S_COUPLET = "s_couplet"
    S_BIGEMINY = "s_bigeminy"
    S_TRIGEMINY = "s_trigeminy"
    PACED = "paced"
    V_SINGLE = "v_single"
    S_SINGLE = "s_single"
    SLOWEST = "slowest"
    FASTEST = "fastest"
    NOT_ANALYSED = "not_analysed"

    @property
    def label(self) -> str:
        return _LABELS[self]

    @property
    def span_kinds(self) -> tuple[SpanKind, ...]:
        """The spans that mark this kind, if a reviewer can draw one."""
        return _SPAN_KINDS.get(self, ())


KINDS = tuple(EpisodeKind)
#: Without the rate extremes and the lost time, which every recording may have.
RHYTHM_KINDS = KINDS[: KINDS.index(EpisodeKind.SLOWEST)]
#: Too many to list one by one on paper, and all of one length.
COUNTED_ONLY = (
    EpisodeKind.V_COUPLET,
    EpisodeKind.S_COUPLET,
    EpisodeKind.V_SINGLE,
    EpisodeKind.S_SINGLE,
)
VT_KINDS = (EpisodeKind.SUSTAINED_VT, EpisodeKind.VT)
BLOCK_KINDS = (EpisodeKind.AV_BLOCK_3, EpisodeKind.AV_BLOCK_2)
#: Runs at any rate.
V_RUN_KINDS = (*VT_KINDS, EpisodeKind.V_RUN)
S_RUN_KINDS = (EpisodeKind.SVT, EpisodeKind.S_RUN)
#: VT that lasts is `SUSTAINED_VT`.
KIND_OF_RHYTHM = {
    Rhythm.ECTOPIC_ATRIAL: EpisodeKind.S_RUN,
    Rhythm.JUNCTIONAL: EpisodeKind.JUNCTIONAL,
    Rhythm.SVT: EpisodeKind.SVT,
    Rhythm.AF: EpisodeKind.AF,
    Rhythm.ATRIAL_FLUTTER: EpisodeKind.ATRIAL_FLUTTER,
    **dict.fromkeys(SECOND_DEGREE, EpisodeKind.AV_BLOCK_2),
    Rhythm.COMPLETE_BLOCK: EpisodeKind.AV_BLOCK_3,
    Rhythm.IDIOVENTRICULAR: EpisodeKind.V_RUN,
    Rhythm.VT: EpisodeKind.VT,
    Rhythm.VF: EpisodeKind.VF,
    Rhythm.PACED: EpisodeKind.PACED,
    Rhythm.UNREADABLE: EpisodeKind.NOT_ANALYSED,
}

_LABELS = {
    EpisodeKind.VF: "Ventricular flutter or fibrillation",
    EpisodeKind.SUSTAINED_VT: "Sustained ventricular tachycardia",
    EpisodeKind.VT: "Non-sustained ventricular tachycardia",
    EpisodeKind.AV_BLOCK_3: "High-grade or complete AV block",
    EpisodeKind.PAUSE: "Pause",
    EpisodeKind.NO_CAPTURE: "Loss of capture",
    EpisodeKind.AV_BLOCK_2: "Second-degree AV block",
    EpisodeKind.ST_SHIFT: "ST shift",
    EpisodeKind.AF: "Atrial fibrillation",
    EpisodeKind.ATRIAL_FLUTTER: "Atrial flutter",
    EpisodeKind.SVT: "Supraventricular tachycardia",
    EpisodeKind.V_RUN: "Idioventricular rhythm",
    EpisodeKind.JUNCTIONAL: "Junctional rhythm",
    EpisodeKind.PACED: "Paced rhythm",
    EpisodeKind.BRADYCARDIA: "Bradycardia",
    EpisodeKind.TACHYCARDIA: "Tachycardia",
    EpisodeKind.V_COUPLET: "Ventricular couplet",
    EpisodeKind.V_BIGEMINY: "Ventricular bigeminy",
    EpisodeKind.V_TRIGEMINY: "Ventricular trigeminy",
    EpisodeKind.S_RUN: "Ectopic atrial rhythm",
    EpisodeKind.S_COUPLET: "Supraventricular couplet",
    EpisodeKind.S_BIGEMINY: "Supraventricular bigeminy",
    EpisodeKind.S_TRIGEMINY: "Supraventricular trigeminy",
    EpisodeKind.V_SINGLE: "Single ventricular beat",
    EpisodeKind.S_SINGLE: "Single supraventricular beat",
    EpisodeKind.SLOWEST: "Slowest rate",
    EpisodeKind.FASTEST: "Fastest rate",
    EpisodeKind.NOT_ANALYSED: "Not analysed",
}

_SPAN_KINDS: dict[EpisodeKind, tuple[SpanKind, ...]] = {
    **{kind: (rhythm.mark_kind,) for rhythm, kind in KIND_OF_RHYTHM.items()},
    EpisodeKind.SUSTAINED_VT: (SpanKind.VT,),
    EpisodeKind.NO_CAPTURE: (SpanKind.NO_CAPTURE,),
    EpisodeKind.AV_BLOCK_2: (SpanKind.AV_BLOCK_2, *(each.mark_kind for each in SECOND_DEGREE)),
    EpisodeKind.ST_SHIFT: (SpanKind.ST_SHIFT,),
    EpisodeKind.V_BIGEMINY: (SpanKind.BIGEMINY,),
    EpisodeKind.V_TRIGEMINY: (SpanKind.TRIGEMINY,),
}
_BLOCK_TYPES = {
    Rhythm.WENCKEBACH: "Wenckebach",
    Rhythm.MOBITZ_2: "Mobitz II",
    Rhythm.TWO_TO_ONE: "2:1",
}

#: The columns of `Episodes`.
ROW = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("beats", np.int64),
        ("rate_bpm", np.float64),
        ("blocked_p_waves", np.int32),
        ("depth_mv", np.float32),
        ("lead", np.uint8),  # counted from 1 in `Episodes.leads`; 0 for none
        ("rank", np.int8),
        ("urgent", np.bool_),
        ("verdict", np.int8),
        ("block_type", np.int8),  # a `Rhythm.column`; that of sinus rhythm, 0, for none
    ],
    align=True,
)


@dataclass(frozen=True)
class Episode:
    """The samples start <= n < stop: from its first beat to its last, or as a span marks it."""

    kind: EpisodeKind
    start: int
    stop: int
    duration_s: float
    beats: int
    rate_bpm: float | None
    urgent: bool
    verdict: Verdict | None
    #: In a pause or an AV block, the P waves that were not conducted; None if none can be seen.
    blocked_p_waves: int | None = None
    #: Of an ST shift: the lead in which it is largest, and how far that is from its baseline.
    lead: str | None = None
    depth_mv: float | None = None
    #: Of a second-degree block: Wenckebach, Mobitz II or 2:1. None if nobody has told them apart.
    block_type: Rhythm | None = None

    @property
    def name(self) -> str:
        """Its kind, and the type of a block."""
        label = self.kind.label
        return f"{label}, {_BLOCK_TYPES[self.block_type]}" if self.block_type else label

    @property
    def title(self) -> str:
        return f"{self.name}, {self.depth}" if self.depth else self.name

    @property
    def depth(self) -> str:
        """Such as "−0.18 mV in V5"; empty if there is none."""
        return "" if self.depth_mv is None else f"{format_mv(self.depth_mv)} in {self.lead}"


class Episodes(Sequence[Episode]):
    """Episodes held as columns. An `Episode` is made only for a row that is asked for."""

    def __init__(self, rows: NDArray[np.void], fs: float, leads: tuple[str, ...] = ()) -> None:
        self.rows, self._fs, self.leads = rows, fs, leads
        #: Each row's index in `KINDS`.
        self.rank: NDArray[np.int8] = rows["rank"]
        self.start: NDArray[np.int64] = rows["start"]
        self.stop: NDArray[np.int64] = rows["stop"]
        self.beats: NDArray[np.int64] = rows["beats"]
        #: NaN where there is none.
        self.rate_bpm: NDArray[np.float64] = rows["rate_bpm"]
        self.urgent: NDArray[np.bool_] = rows["urgent"]
        self._of_kinds: dict[tuple[EpisodeKind, ...], Episodes] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Episode: ...
    @overload
    def __getitem__(self, index: slice) -> "Episodes": ...
    def __getitem__(self, index: int | slice) -> "Episode | Episodes":
        if isinstance(index, slice):
            return Episodes(self.rows[index], self._fs, self.leads)
        return self._episode(self.rows[index].item())

    def __iter__(self) -> Iterator[Episode]:
        return (self._episode(row.item()) for row in self.rows)

    def _episode(self, row: tuple[Any, ...]) -> Episode:
        start, stop, beats, bpm, p_waves, mv, lead, rank, urgent, verdict, block = row
        return Episode(
            KINDS[rank],
            start,
            stop,
            duration_s=(stop - start) / self._fs,
            beats=beats,
            rate_bpm=None if math.isnan(bpm) else bpm,
            urgent=urgent,
            verdict=VERDICTS[verdict],
            blocked_p_waves=None if p_waves < 0 else p_waves,
            lead=self.leads[lead - 1] if lead else None,
            depth_mv=round(mv, 3) if lead else None,
            block_type=ALL_RHYTHMS[block] if block else None,
        )

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for equal episodes."""
        return [self.rows[name].tobytes() for name in ROW.names or ()], self._fs, self.leads

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> "Episodes":
        indices = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Episodes(self.rows.take(indices), self._fs, self.leads)

    def of_kind(self, *kinds: EpisodeKind) -> "Episodes":
        if kinds not in self._of_kinds:
            parts = [rows for kind, rows in self._blocks if kind in kinds]
            self._of_kinds[kinds] = Episodes(joined_rows(parts), self._fs, self.leads)
        return self._of_kinds[kinds]

    def of_block_type(self, rhythm: Rhythm | None) -> "Episodes":
        blocks = self.of_kind(EpisodeKind.AV_BLOCK_2)
        return blocks.take(blocks.rows["block_type"] == (rhythm.column if rhythm else 0))

    def of_rhythm(self, rhythm: Rhythm) -> "Episodes":
        if rhythm in SECOND_DEGREE:
            return self.of_block_type(rhythm)
        return self.of_kind(*(VT_KINDS if rhythm == Rhythm.VT else [KIND_OF_RHYTHM[rhythm]]))

    def by_name(self, kind: EpisodeKind) -> "list[Episodes]":
        """Those of one kind, if any; second-degree block by its types, the most serious first."""
        parts = [self.of_kind(kind)]
        if kind == EpisodeKind.AV_BLOCK_2:
            parts = [self.of_block_type(each) for each in (*SECOND_DEGREE, None)]
        return [part for part in parts if part]

    @cached_property
    def kinds(self) -> list[EpisodeKind]:
        """Those that occur, in the order of their first rows."""
        return list(dict.fromkeys(kind for kind, _ in self._blocks))

    @cached_property
    def _blocks(self) -> list[tuple[EpisodeKind, NDArray[np.void]]]:
        """Each range of rows of one kind, so that picking a kind reads no other rows."""
        changes = np.flatnonzero(self.rank[1:] != self.rank[:-1]) + 1
        return [
            (KINDS[rows["rank"][0]], rows) for rows in np.split(self.rows, changes) if len(rows)
        ]

    @cached_property
    def accepted(self) -> "Episodes":
        """Those that the reviewer has not rejected: the ones that count."""
        return self.take(~self.rejected) if self.rejected.any() else self

    @cached_property
    def rejected(self) -> NDArray[np.bool_]:
        return self.rows["verdict"] == _REJECTED

    @cached_property
    def confirmed(self) -> NDArray[np.bool_]:
        return self.rows["verdict"] == _CONFIRMED

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.merged(self.start, self.stop)

    @property
    def longest(self) -> Episode | None:
        return self[int(np.argmax(self.stop - self.start))] if len(self) else None

    @property
    def fastest(self) -> Episode | None:
        return None if np.isnan(self.rate_bpm).all() else self[int(np.nanargmax(self.rate_bpm))]

    @property
    def faster_than_longest(self) -> Episode | None:
        """The fastest, unless the longest has the same rate in whole bpm."""
        fastest, longest = self.fastest, self.longest
        rates = {round(episode.rate_bpm or 0) for episode in (fastest, longest) if episode}
        return fastest if len(rates) > 1 else None

    @property
    def deepest(self) -> Episode | None:
        """Of ST shifts."""
        return self[int(abs(self.rows["depth_mv"]).argmax())] if self.rows["lead"].any() else None

    @property
    def slowest(self) -> Episode | None:
        return None if np.isnan(self.rate_bpm).all() else self[int(np.nanargmin(self.rate_bpm))]


def format_mv(mv: float) -> str:
    """Write a level with its sign, to a hundredth of a millivolt."""
    return f"{mv:+.2f} mV".replace("-", "−") if round(mv, 2) else "0.00 mV"


def joined_rows(parts: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    if len(parts) == 1:
        return parts[0]
    # As plain bytes, NumPy copies a part at once rather than one field at a time.
    raw = (np.ascontiguousarray(part).view(np.uint8) for part in parts)
    return np.concatenate([np.zeros(0, np.uint8), *raw]).view(ROW)
