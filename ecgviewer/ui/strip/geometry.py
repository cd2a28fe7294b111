"""Where each sample and each lead lies on the strip, in pixels."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from PySide6.QtCore import QPointF, QRectF

#: Above the paper: labels and confidence. Below it: intervals, then clock time.
LABELS_PX = 32
COMPARISON_PX = 17
WAVES_PX = 14
INTERVALS_PX = 16
CLOCK_PX = 16
#: Left of each column: the lead's name and the calibration pulse.
GUTTER_MM = 10
_MIN_LANE_MM = 11
_MAX_COLUMNS = 4
_LEADS_ALWAYS_STACKED = 3
#: Most QRS complexes point up.
_USUAL_REACH_MM = (7.0, 5.0)
_LEAST_REACH_MM = 4.0
_MOST_OVERLAP = 0.65


@dataclass(frozen=True)
class StripGeometry:
    """Leads that do not fit one above another stand in columns, each showing the same time.

    Every x is counted from the left of its column.
    """

    width: int
    height: int
    px_per_mm: float
    speed_mm_s: float
    fs: float
    lead_count: int
    #: The first sample on the strip.
    start: int
    #: Whether another opinion's labels stand under ours.
    comparing: bool = False
    #: Whether the waves are named in a row above the paper.
    naming_waves: bool = False
    #: How far each lead's beats reach (above, below) its baseline. Empty: all alike.
    reaches_mm: tuple[tuple[float, float], ...] = ()

    @cached_property
    def columns(self) -> int:
        if self.lead_count <= _LEADS_ALWAYS_STACKED:
            return 1
        fitting = max(int((self.bottom - self.top) / (_MIN_LANE_MM * self.px_per_mm)), 1)
        return min(ceil(self.lead_count / max(fitting, _LEADS_ALWAYS_STACKED)), _MAX_COLUMNS)

    @cached_property
    def rows(self) -> int:
        return ceil(self.lead_count / self.columns)

    @cached_property
    def column_width(self) -> int:
        return self.width // self.columns

    @cached_property
    def left(self) -> float:
        return GUTTER_MM * self.px_per_mm

    @property
    def top(self) -> int:
        return LABELS_PX + COMPARISON_PX * self.comparing + WAVES_PX * self.naming_waves

    @property
    def bottom(self) -> int:
        return self.height - INTERVALS_PX - CLOCK_PX

    @cached_property
    def paper(self) -> QRectF:
        """The part of a column that holds traces."""
        return QRectF(self.left, self.top, self.column_width - self.left, self.bottom - self.top)

    @cached_property
    def px_per_sample(self) -> float:
        return self.px_per_mm * self.speed_mm_s / self.fs

    @cached_property
    def length(self) -> int:
        """How many samples the strip shows."""
        return max(int(self.paper.width() / self.px_per_sample), 2)

    @property
    def stop(self) -> int:
        return self.start + self.length

    @cached_property
    def origin_x(self) -> int:
        """Where the recording begins: a whole pixel, so that trace and grid scroll together."""
        return round(self.left - self.start * self.px_per_sample)

    @property
    def lane_height(self) -> float:
        return (self.bottom - self.top) / self.rows

    def x_of(self, sample: float) -> float:
        return self.origin_x + sample * self.px_per_sample

    def band(self, start: float, stop: float) -> QRectF:
        """The paper between two samples, cut just outside the strip."""
        left = max(self.x_of(start), self.left - 2)
        right = min(self.x_of(stop), self.column_width + 2)
        return QRectF(left, self.top, right - left, self.bottom - self.top)

    def in_column(self, position: QPointF, column: int) -> QPointF:
        return QPointF(position.x() - column * self.column_width, position.y())

    def column_at(self, position: QPointF) -> int:
        return min(max(int(position.x() // self.column_width), 0), self.columns - 1)

    def sample_at(self, x: float) -> int:
        return round((x - self.origin_x) / self.px_per_sample)

    def baseline(self, row: int) -> float:
        """The y of 0 mV, on a grid line."""
        return self.top + round(self._lanes_mm[row][1]) * self.px_per_mm

    def lane(self, row: int) -> tuple[float, float]:
        """The y of the top and the bottom of a lead's share of the paper."""
        top, _, bottom = self._lanes_mm[row]
        return self.top + top * self.px_per_mm, self.top + bottom * self.px_per_mm

    @cached_property
    def _lanes_mm(self) -> list[tuple[float, float, float]]:
        """Each row's top, baseline and bottom. A tall lead takes room from a small one."""
        by_lead = self.reaches_mm or (_USUAL_REACH_MM,) * self.rows
        reaches = [np.max(by_lead[row :: self.rows], axis=0) for row in range(self.rows)]
        needs = np.maximum(reaches, _LEAST_REACH_MM).ravel()
        height = (self.bottom - self.top) / self.px_per_mm
        if needs.sum() <= height:
            needs += (height - needs.sum()) / len(needs)
        else:
            # Neighbours may overlap, whereas what passes the paper's edge is lost.
            inner = needs[1:-1]
            if len(inner):
                inner *= max(1 - (needs.sum() - height) / inner.sum(), _MOST_OVERLAP)
            needs *= height / needs.sum()
        edges = np.append(0, needs.cumsum()).tolist()
        return [(edges[at], edges[at + 1], edges[at + 2]) for at in range(0, len(needs), 2)]
