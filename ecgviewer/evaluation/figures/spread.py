"""A figure over several patients, with how far it varies between patients and between models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from ecgviewer.findings.score_tables import print_table

DAY_S = 86_400
_RESAMPLINGS = 2000
#: A patient who has fewer beats or runs than this to count has no percentage of their own.
_FEWEST = 10


@dataclass(frozen=True)
class Figure:
    """A percentage, or with `per_day` a number of false calls a day."""

    name: str
    #: For each patient, a count and what it is out of: a total, or seconds.
    counts: Mapping[str, tuple[int, float]]
    per_day: bool = False

    @property
    def count(self) -> int:
        return sum(count for count, _ in self.counts.values())

    @property
    def total(self) -> float:
        return sum(total for _, total in self.counts.values())

    @property
    def gross(self) -> float | None:
        return self._scale * self.count / self.total if self.total else None

    @property
    def median(self) -> float | None:
        return median(own.values()) if (own := self._by_patient) else None

    @property
    def worst(self) -> tuple[str, float] | None:
        pick = max if self.per_day else min
        return pick(self._by_patient.items(), key=lambda item: item[1], default=None)

    def interval(self) -> tuple[float, float] | None:
        """The middle 95% of the gross figure when patients are drawn again with replacement.

        None if every draw gives the same, which says nothing of other patients.
        """
        if not self.total:
            return None
        counts = np.array([pair for _, pair in sorted(self.counts.items())], float)
        draws = np.random.default_rng(0).integers(len(counts), size=(_RESAMPLINGS, len(counts)))
        count, total = counts[draws].sum(axis=1).T
        low, high = np.percentile(self._scale * count[total > 0] / total[total > 0], [2.5, 97.5])
        return None if np.isclose(low, high) else (float(low), float(high))

    @property
    def _scale(self) -> int:
        return DAY_S if self.per_day else 100

    @property
    def _by_patient(self) -> dict[str, float]:
        return {
            name: self._scale * count / total
            for name, (count, total) in self.counts.items()
            if total >= _FEWEST
        }


def print_over_patients(title: str, figures: Sequence[Figure]) -> None:
    rows = []
    for figure in figures:
        worst, interval = figure.worst, figure.interval()
        rows.append(
            [
                figure.name,
                figure.count if figure.per_day else f"{figure.count}/{figure.total:.0f}",
                _text(figure, figure.gross),
                " to ".join(_text(figure, end) for end in interval) if interval else "-",
                _text(figure, figure.median),
                f"{_text(figure, worst[1])} ({worst[0]})" if worst else "-",
            ]
        )
    columns = ("", "count", "gross", "95% interval", "median patient", "worst patient")
    print_table(title, columns, rows)


def print_over_models(title: str, by_model: Sequence[Sequence[Figure]]) -> None:
    """The mean and range of each gross figure. Each model must have the same figures."""
    rows = []
    for figures in zip(*by_model, strict=True):
        if values := [figure.gross for figure in figures if figure.gross is not None]:
            summary = (fmean(values), min(values), max(values))
            rows.append([figures[0].name, *(_text(figures[0], value) for value in summary)])
    print_table(title, ("", "mean", "lowest", "highest"), rows)


def _text(figure: Figure, value: float | None) -> str:
    if value is None:
        return "-"
    # Detection is so nearly perfect that one decimal would hide the differences.
    return f"{value:.{2 if not figure.per_day and 99.5 < value < 100 else 1}f}"
