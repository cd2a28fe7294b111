"""Painting the waves on the strip: their onsets and ends, blocked P waves and pacing spikes."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from ecgviewer.core.beats import Beats
from ecgviewer.core.waves import END, ONSET, PEAK, Waves
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.strip.geometry import LABELS_PX, StripGeometry

Samples = NDArray[np.int64]

#: A beat this far outside the strip may still have a wave on it.
_REACH_S = 1.0
#: Half the width of a beat's label, and a little air.
_LABEL_ROOM_PX = 16
_SPIKE_PX = 7
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


@dataclass(frozen=True, eq=False)
class WaveMarks:
    """What the findings say of the waves, in arrays that are cheap to cut a strip from."""

    beats: Beats
    #: With a row for each of `beats`.
    waves: Waves
    #: Of the P waves that count.
    p_peaks: Samples
    #: The P waves that are always shown: those on time, and those too early to be conducted.
    blocked: Samples
    premature: Samples
    captured: Samples
    uncaptured: Samples

    @classmethod
    def of(cls, findings: Snapshot) -> "WaveMarks | None":
        """The marks of these findings. None if the analysis did not look for waves."""
        waves, conduction, pacing = findings.beat_waves, findings.conduction, findings.pacing
        if not (waves and conduction and pacing):
            return None
        # An episode counts every P wave that goes on in it, so each must be there to be checked.
        episodes = findings.episodes.accepted.of_kind(EpisodeKind.PAUSE, *BLOCK_KINDS)
        going_on = conduction.unconducted[episodes.ranges.contains(conduction.unconducted)]
        premature = conduction.blocked_premature
        return cls(
            findings.beats,
            waves,
            conduction.p_waves,
            np.setdiff1d(np.union1d(conduction.blocked, going_on), premature),
            premature,
            np.setdiff1d(pacing.spikes, pacing.uncaptured, assume_unique=True),
            pacing.uncaptured,
        )

    @property
    def unconducted(self) -> Samples:
        """The P waves that are always shown."""
        return np.union1d(self.blocked, self.premature)

    def shown_between(self, start: int, stop: int) -> list[list[int]]:
        """The samples of each kind of mark that is always shown."""
        kinds = (self.blocked, self.premature, self.captured, self.uncaptured)
        return [each[slice(*each.searchsorted([start, stop]))].tolist() for each in kinds]


def p_waves_at(waves: Waves, peaks: Samples) -> NDArray[np.floating]:
    """The marks of the P waves with these peaks. NumPy's search would copy a day's peaks."""
    return waves.p[[bisect_left(waves.p[:, PEAK], peak, key=round) for peak in peaks.tolist()]]


def draw_boundaries(painter: QPainter, geometry: StripGeometry, marks: WaveMarks) -> None:
    """A named bracket above each wave, and a line down the paper at its onset and its end."""
    theme, reach = current_theme(), round(_REACH_S * geometry.fs)
    start, stop = geometry.start - reach, geometry.stop + reach
    rows, p_rows = marks.beats.between(start, stop), marks.p_peaks.searchsorted([start, stop])
    top, bottom, metrics = geometry.top, geometry.bottom, painter.fontMetrics()
    painter.save()
    painter.setClipRect(QRectF(geometry.left, 0, geometry.paper.width(), bottom))
    named: list[tuple[float, float]] = []
    for name, colour, waves in (
        ("P", theme.rhythm, p_waves_at(marks.waves, marks.p_peaks[slice(*p_rows)])),
        ("QRS", theme.muted, marks.waves.qrs[rows]),
        ("T", theme.good, marks.waves.t[rows]),
    ):
        places = np.rint(geometry.origin_x + waves[:, [ONSET, END]] * geometry.px_per_sample)
        line, shade, half = (
            faded(colour, 0.55),
            faded(colour, 0.07),
            metrics.horizontalAdvance(name) / 2,
        )
        painter.setPen(colour)
        for left, right in places.tolist():
            known = [x for x in (left, right) if not np.isnan(x)]
            for x in known:
                painter.fillRect(QRectF(x, top - 3, 1, bottom - top + 3), line)
            if len(known) == 2:
                painter.fillRect(QRectF(left, top, right - left, bottom - top), shade)
                painter.fillRect(QRectF(left, top - 3, right - left + 1, 2), colour)
            if not known:
                continue
            middle = sum(known) / len(known)
            if all(abs(middle - other) >= half + its_half for other, its_half in named):
                named.append((middle, half))
                painter.drawText(QPointF(middle - half, top - 5), name)
    painter.restore()


def draw_blocked_p_waves(painter: QPainter, geometry: StripGeometry, marks: WaveMarks) -> None:
    """A boxed P over a dotted line, and a word among the beats' labels where there is room."""
    theme = current_theme()
    for peaks, word, colour in (
        (marks.premature, "early", theme.groups[BeatKind.S]),
        (marks.blocked, "blocked", theme.doubt),
    ):
        for x in _places(geometry, peaks):
            _draw_lost(painter, geometry, marks.beats, x, ("P", word), colour)


def draw_spikes(painter: QPainter, geometry: StripGeometry, marks: WaveMarks) -> None:
    """An arrowhead over each pacing spike, and a boxed cross over one that did not capture."""
    theme, top = current_theme(), geometry.top
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(theme.groups[BeatKind.PACED], 1))
    painter.setBrush(theme.groups[BeatKind.PACED])
    for x in (place + 0.5 for place in _places(geometry, marks.captured)):
        tip = QPointF(x, top + _SPIKE_PX)
        painter.drawPolygon(QPolygonF([QPointF(x - 3, top), QPointF(x + 3, top), tip]))
        painter.drawLine(tip, tip + QPointF(0, _SPIKE_PX))
    painter.restore()
    for x in _places(geometry, marks.uncaptured):
        _draw_lost(painter, geometry, marks.beats, x, ("✕", "no capture"), theme.urgent)


def _places(geometry: StripGeometry, samples: Samples) -> list[int]:
    first, last = samples.searchsorted([geometry.start, geometry.stop])
    return [round(geometry.x_of(sample)) for sample in samples[first:last].tolist()]


def _draw_lost(
    painter: QPainter,
    geometry: StripGeometry,
    beats: Beats,
    x: int,
    texts: tuple[str, str],
    colour: QColor,
) -> None:
    """Mark something that no beat follows, with `texts`: a sign and a word."""
    metrics, (sign, word) = painter.fontMetrics(), texts
    side = metrics.height()
    half = (metrics.horizontalAdvance(word) / 2 + _LABEL_ROOM_PX) / geometry.px_per_sample
    near = beats.between(geometry.sample_at(x) - half, geometry.sample_at(x) + half)
    roomy = near.start == near.stop
    plate = QRectF(x - side // 2, 2 if roomy else geometry.top, side, side)
    painter.setPen(QPen(faded(colour, 0.6), 1, Qt.PenStyle.DotLine))
    painter.drawLine(QLineF(x, geometry.top, x, geometry.bottom))
    painter.setPen(colour)
    painter.fillRect(plate, current_theme().surface)
    painter.drawRect(plate)
    painter.drawText(plate, _CENTRED, sign)
    if roomy:
        painter.drawText(QRectF(x, plate.bottom(), 0.1, LABELS_PX - plate.bottom()), _CENTRED, word)
