"""What the overview's lanes hold, and how dark each pixel of a lane is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.episode import VT_KINDS, EpisodeKind, Episodes
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.look.theme import Theme

Samples = NDArray[np.int64]
#: The start, stop and class of each window that `rhythm-dnn` judged.
RateWindows = list[tuple[int, int, str]]

#: Even one event in a day must be plain to see.
_FAINTEST = 0.4
_RATE_CLASSES_SHOWN = ("fast", "irregular", "slow")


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

    @property
    def shown(self) -> bool:
        return self.asked_for or any(len(marks.start) for marks in self.marks)


def beat_lanes(beats: Beats, theme: Theme) -> list[Lane]:
    kinds = kinds_of(beats.symbol, beats.group)
    nouns = {
        BeatKind.V: "V beat",
        BeatKind.S: "S beat",
        BeatKind.PACED: "paced beat",
        BeatKind.Q: "unknown beat",
    }
    samples = {kind: beats.sample.compress(kinds == int(kind)) for kind in nouns}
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


def episode_lanes(episodes: Episodes | None, theme: Theme) -> list[Lane]:
    def marks(colour: QColor, *kinds: EpisodeKind, top: float = 0) -> tuple[Marks, ...]:
        if episodes is None:
            return ()
        return tuple(_episode_marks(episodes, kind, colour, top) for kind in kinds)

    block = marks(theme.doubt, EpisodeKind.AV_BLOCK_2, top=0.5)
    block += marks(theme.urgent, EpisodeKind.AV_BLOCK_3)
    fast = marks(theme.groups[BeatKind.S], EpisodeKind.SVT, top=0.5)
    fast += marks(theme.urgent, *VT_KINDS, EpisodeKind.VF)
    return [
        Lane("VT, SVT", fast),
        Lane("AF", marks(theme.rhythm, EpisodeKind.AF)),
        Lane("Flutter", marks(theme.rhythm, EpisodeKind.ATRIAL_FLUTTER)),
        Lane("AV block", block),
        Lane("No capture", marks(theme.urgent, EpisodeKind.NO_CAPTURE)),
        Lane("Pause", marks(theme.text, EpisodeKind.PAUSE)),
        Lane("ST", marks(theme.doubt, EpisodeKind.ST_SHIFT)),
    ]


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


def _episode_marks(episodes: Episodes, kind: EpisodeKind, colour: QColor, top: float = 0) -> Marks:
    chosen = episodes.of_kind(kind)
    return Marks(kind.label, colour, np.sort(chosen.start), np.sort(chosen.stop), (top, 1))
