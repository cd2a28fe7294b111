"""Compares the model's confidence with how often its labels are right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.findings.ec57 import Outcomes
from ecgviewer.findings.score_tables import print_table

_BINS = 10
_LEAST_CONFIDENT = 0.05


@dataclass(frozen=True, eq=False)
class ScoredCalls:
    """The scored beats of one or more records. A missed beat is not among them."""

    group: NDArray[np.int8]
    confidence: NDArray[np.float32]
    wrong: NDArray[np.bool_]
    missed: int

    @classmethod
    def of(cls, beats: Beats, scored: Outcomes) -> "ScoredCalls":
        called = (scored.test_index >= 0) & ~scored.neutral
        indices, missed = scored.test_index[called], int(np.sum(scored.test_index < 0))
        return cls(beats.group[indices], beats.confidence[indices], scored.wrong[called], missed)

    @classmethod
    def joined(cls, parts: Sequence["ScoredCalls"]) -> "ScoredCalls":
        return cls(
            np.concatenate([part.group for part in parts]),
            np.concatenate([part.confidence for part in parts]),
            np.concatenate([part.wrong for part in parts]),
            sum(part.missed for part in parts),
        )

    def calibration_error(self, chosen: NDArray[np.bool_]) -> float:
        """Expected calibration error, over ten bins of equal width."""
        confidence = self.confidence[chosen].astype(np.float64)
        bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
        return float(abs(np.bincount(bins, confidence - ~self.wrong[chosen])).sum() / len(bins))

    def errors_among_least_confident(self) -> int:
        least = np.argsort(self.confidence, kind="stable")[
            : round(_LEAST_CONFIDENT * len(self.wrong))
        ]
        return int(self.wrong[least].sum())


def print_calibration(title: str, records: Sequence[ScoredCalls]) -> None:
    calls = ScoredCalls.joined(records)
    groups = {group.name: calls.group == group for group in Group} | {"all": calls.group >= 0}
    rows = [
        [
            name,
            chosen.sum(),
            f"{calls.confidence[chosen].mean():.1%}",
            f"{1 - calls.wrong[chosen].mean():.1%}",
            f"{calls.calibration_error(chosen):.3f}",
        ]
        for name, chosen in groups.items()
        if chosen.any()
    ]
    print_table(title, ("called", "beats", "confidence", "right", "ECE"), rows)
    if errors := calls.wrong.sum() + calls.missed:
        each = sum(record.errors_among_least_confident() for record in records)
        print(
            f"Of {errors} errors, missed beats included, the least confident {_LEAST_CONFIDENT:.0%}"
            f" of all beats hold {calls.errors_among_least_confident() / errors:.1%},"
            f" and of each record's beats {each / errors:.1%}."
        )
