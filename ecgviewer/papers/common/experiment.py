"""One run of a paper's protocol, and the tables that every paper prints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.options import Options
from ecgviewer.training.splits import split_records

S = TypeVar("S", bound=Options)

#: Counts, with a row for each reference class and a column for each class called.
Confusion = NDArray[np.int64]


@dataclass(frozen=True)
class Experiment:
    data: Path
    effort: float
    seed: int
    options: dict[str, str]
    #: Also run the paper's baselines and variants.
    variants: bool

    def settings(self, defaults: S) -> S:
        return replace(defaults, effort=self.effort, seed=self.seed).with_options(self.options)

    def records(self, *splits: str, database: str = "mitdb") -> list[Path]:
        headers = {header for split in splits for header in split_records(self.data, split)}
        return sorted(header for header in headers if header.parent.name == database)

    def random_parts(self, count: int, *shares: float) -> list[NDArray[np.intp]]:
        """The numbers below `count`, dealt at random into these shares and what is left."""
        order = np.random.default_rng(self.seed).permutation(count)
        return np.split(order, (np.cumsum(shares) * count).round().astype(int))


def percent(share: float, decimals: int = 1) -> str:
    return "-" if np.isnan(share) else f"{100 * share:.{decimals}f}"


def accuracy(matrix: Confusion) -> float:
    return matrix.trace() / matrix.sum()


def class_figures(matrix: Confusion, index: int) -> NDArray[np.float64]:
    """Accuracy, sensitivity, specificity and positive predictivity of one class against all."""
    hits, present, called = matrix[index, index], matrix[index].sum(), matrix[:, index].sum()
    total = matrix.sum()
    rejections = total - present - called + hits
    with np.errstate(invalid="ignore"):
        return np.divide(
            [hits + rejections, hits, rejections, hits], [total, present, total - present, called]
        )


def se_and_ppv(matrix: Confusion, index: int) -> str:
    return "/".join(map(percent, class_figures(matrix, index)[[1, 3]]))


def print_confusion(title: str, matrix: Confusion, names: Sequence[str]) -> None:
    rows = [
        [name, *matrix[index], *map(percent, class_figures(matrix, index))]
        for index, name in enumerate(names)
    ]
    heading = f"{title}: accuracy {percent(accuracy(matrix), 2)}%"
    print_table(heading, ("reference", *names, "Acc", "Se", "Sp", "+P"), rows)
