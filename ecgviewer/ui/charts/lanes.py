"""What the overview's lanes hold, and how dark each pixel of a lane is."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.timeline import Timeline
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.look.theme import Theme, span_colour

Samples = NDArray[np.int64]
#: The start, stop and class of each window that `rhythm-dnn` judged.
RateWindows = list[tuple[int, int, str]]

#: Even one event in a day must be plain to see.
_FAINTEST = 0.4
_RATE_CLASSES_SHOWN = ("fast", "irregular", "slow")
#: The part of the band's height that each rhythm fills: the atria's stand at the top, the AV
#: node's in the middle and the ventricles' at the foot. The later are painted over the earlier.
_RHYTHM_HEIGHTS = {
    Rhythm.SINUS: (0.45, 0.55),
    Rhythm.UNREADABLE: (0, 1),
    Rhythm.PACED: (0.4, 1),
    Rhythm.ECTOPIC_ATRIAL: (0, 0.3),
    Rhythm.JUNCTIONAL: (0.35, 0.65),
    Rhythm.AF: (0, 0.6),
    Rhythm.ATRIAL_FLUTTER: (0, 0.45),
    Rhythm.SVT: (0, 0.75),
    Rhythm.IDIOVENTRICULAR: (0.7, 1),
    Rhythm.WENCKEBACH: (0.3, 0.7),
    Rhythm.TWO_TO_ONE: (0.25, 0.75),
    Rhythm.MOBITZ_2: (0.2, 0.8),
    Rhythm.COMPLETE_BLOCK: (0.1, 0.9),
    Rhythm.VT: (0.25, 1),
    Rhythm.VF: (0, 1),
}


@dataclass(frozen=True, eq=False)
class Marks:
    """Beats, or ranges that do not overlap, in time order."""

    name: str
    colour: QColor
    start: Samples
    #: None for beats.
    stop: Samples | None = None
    #: Which part of the lane's height they fill, so that colour is not their only difference.
    height: tuple[float, float] = (0, 1)
    weight: Literal["light", "full"] = "full"
    #: Written on each range that has room for it.
    caption: str = ""

    @property
    def look(self) -> tuple[object, ...]:
        """Equal for marks that are painted alike."""
        stop = None if self.stop is None else self.stop.tobytes()
        return self.start.tobytes(), stop, self.colour.rgba(), self.height, self.weight

    def counts(self, edges: Samples) -> NDArray[np.intp]:
        """How many of them lie in, or reach into, each interval between `edges`."""
        if self.stop is None:
            return np.diff(np.searchsorted(self.start, edges))
        ended = np.searchsorted(self.stop, edges[:-1], side="right")
        return np.searchsorted(self.start, edges[1:]) - ended

    def opacities(self, edges: Samples) -> NDArray[np.floating]:
        counts = self.counts(edges)
        if self.stop is not None:
            marked = counts > 0
            marked[1:] |= counts[:-1] > 0  # a 3 s pause is a fraction of a pixel in a day
            return marked * (1.0 if self.weight == "full" else _FAINTEST)
        return (counts > 0) * (_FAINTEST + (1 - _FAINTEST) * counts / max(counts.max(), 1))


@dataclass(frozen=True, eq=False)
class Lane:
    name: str
    marks: tuple[Marks, ...]
    #: The user asked for it, so it is shown even without marks.
    asked_for: bool = False
    #: How many times as high as the others it is.
    rows: int = 1

    @property
    def shown(self) -> bool:
        return self.asked_for or any(len(marks.start) for marks in self.marks)


def fold(lanes: list[Lane], rows: int) -> list[Lane]:
    """Fit the lanes into `rows`. The last share one lane, but those asked for keep their own."""
    if sum(lane.rows for lane in lanes) <= rows:
        return lanes
    if len(lanes) <= rows:
        return [replace(lane, rows=1) for lane in lanes]
    asked = [lane for lane in lanes if lane.asked_for][: rows - 2]
    others = [lane for lane in lanes if lane not in asked]
    own, rest = others[: rows - 1 - len(asked)], others[rows - 1 - len(asked) :]
    shared = tuple(
        replace(marks, height=(place / len(rest), (place + 1) / len(rest)))
        for place, lane in enumerate(rest)
        for marks in lane.marks
    )
    return [*(replace(lane, rows=1) for lane in own), Lane("Other", shared), *asked]


def beat_lanes(beats: Beats, theme: Theme) -> list[Lane]:
    kinds = kinds_of(beats.symbol, beats.group)
    nouns = {
        BeatKind.V: "V beat",
        BeatKind.S: "S beat",
        BeatKind.PACED: "paced beat",
        BeatKind.Q: "unknown beat",
    }
    rows = np.flatnonzero(kinds != int(BeatKind.N))
    sample, kinds = beats.sample.take(rows), kinds.take(rows)
    samples = {kind: sample.compress(kinds == int(kind)) for kind in nouns}
    return [
        Lane(kind.caption, (Marks(noun, theme.groups[kind], samples[kind]),))
        for kind, noun in nouns.items()
    ]


def doubt_lane(beats: Beats, theme: Theme) -> Lane:
    samples = beats.sample.compress(beats.doubtful)
    return Lane("Doubt", (Marks("doubtful beat", theme.doubt, samples),))


def read_lane(beats: Beats, seen: Samples, theme: Theme) -> Lane:
    """Each run of read beats. One that was corrected in the midst of them is no gap."""
    read, rows = np.zeros(len(beats), bool), locate(beats.sample, seen)
    read[rows[rows >= 0]] = True
    first, stop = runs_of(read | (beats.origin >= int(Origin.REVIEWED)))
    start, stop = beats.sample[first], beats.sample[stop - 1] + 1
    return Lane("Read", (Marks("Read", theme.good, start, stop, (0.25, 0.75)),))


def rhythm_lane(timeline: Timeline | None, uncompared: Ranges, theme: Theme) -> Lane:
    """One band for all rhythms. Each has its colour, its height and, where it fits, its name."""
    if timeline is None:
        return Lane("Rhythm", ())
    marks = []
    for rhythm, height in _RHYTHM_HEIGHTS.items():
        if ranges := timeline.ranges(rhythm) if rhythm in timeline.totals else None:
            quiet = rhythm in (Rhythm.SINUS, Rhythm.UNREADABLE)
            colour = theme.muted if quiet else span_colour(rhythm.mark_kind, theme)
            ranges -= uncompared if rhythm == Rhythm.SINUS else Ranges()
            look = Marks(rhythm.label, colour, ranges.start, ranges.stop, height)
            marks.append(
                replace(look, weight="light" if quiet else "full", caption=rhythm.short_label)
            )
    if wide := uncompared & timeline.ranges(Rhythm.SINUS):
        name, caption = "Wide complexes, not reviewed", "Wide: to check"
        marks.insert(1, Marks(name, theme.urgent, wide.start, wide.stop, (0, 1), "light", caption))
    return Lane("Rhythm", tuple(marks), rows=2)


def episode_lanes(episodes: Episodes | None, theme: Theme) -> list[Lane]:
    """The lanes of the findings that go with any rhythm."""
    lanes = (
        ("No capture", EpisodeKind.NO_CAPTURE, theme.urgent),
        ("Pause", EpisodeKind.PAUSE, theme.text),
        ("ST", EpisodeKind.ST_SHIFT, theme.doubt),
    )
    if episodes is None:
        return []
    return [Lane(name, (_episode_marks(episodes, kind, colour),)) for name, kind, colour in lanes]


def noisy_leads(
    lead_usable: NDArray[np.bool_] | None, leads: tuple[str, ...], fs: float, theme: Theme
) -> tuple[Marks, ...]:
    """Where each lead is noisy, as one thin row of marks a lead."""
    rows = []
    for row, usable in enumerate([] if lead_usable is None else lead_usable):
        start, stop = ((side * QUALITY_WINDOW_S * fs).astype(np.int64) for side in runs_of(~usable))
        height = (row / len(leads), (row + 1) / len(leads))
        rows.append(Marks(f"Noise in {leads[row]}", theme.muted, start, stop, height, "light"))
    return tuple(rows)


def noise_lane(noisy: tuple[Marks, ...], episodes: Episodes | None, theme: Theme) -> Lane:
    if episodes is None:
        return Lane("Noise", noisy)
    return Lane("Noise", (*noisy, _episode_marks(episodes, EpisodeKind.NOT_ANALYSED, theme.muted)))


def rate_lanes(classes: RateWindows, theme: Theme) -> list[Lane]:
    """A lane for each rate class but normal, in a quiet colour since none is a finding."""
    lanes = []
    for label in _RATE_CLASSES_SHOWN:
        windows = np.array([row[:2] for row in classes if row[2] == label], np.int64)
        start, stop = windows.reshape(-1, 2).T
        lanes.append(
            Lane(
                label.title(),
                (Marks(f"Rate class: {label}", theme.muted, start, stop),),
                asked_for=True,
            )
        )
    return lanes


def _episode_marks(episodes: Episodes, kind: EpisodeKind, colour: QColor) -> Marks:
    chosen = episodes.of_kind(kind)
    return Marks(kind.label, colour, np.sort(chosen.start), np.sort(chosen.stop))
