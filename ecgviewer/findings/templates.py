"""Beats grouped by shape within each group."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group, code_points


@dataclass(frozen=True, eq=False)
class Template:
    #: The group and the cluster, which is -1 for beats of unknown shape.
    key: tuple[Group, int]
    group: Group
    #: The commonest among its beats.
    symbol: str
    #: Into the `Beats` that it was made from, increasing.
    indices: NDArray[np.intp]
    #: Every one of its beats is decided.
    reviewed: bool

    def __len__(self) -> int:
        return len(self.indices)


def templates_of(beats: Beats, among: NDArray[np.bool_] | None = None) -> list[Template]:
    """Group the beats `among`, or all, into templates: in `Group` order, the largest first."""
    rows = np.arange(len(beats)) if among is None else np.flatnonzero(among)
    if not len(rows):
        return []
    codes = (beats.cluster.take(rows) + 1) * len(Group) + beats.group.take(rows)
    # NumPy sorts 16-bit numbers in linear time.
    codes = codes.astype(np.min_scalar_type(codes.max()))
    rows, sizes = rows.take(np.argsort(codes, kind="stable")), np.bincount(codes)
    symbols = code_points(beats.symbol).take(rows)
    templates, edges = [], [0, *sizes[sizes > 0].cumsum().tolist()]
    for first, stop in pairwise(edges):
        indices, own = rows[first:stop], symbols[first:stop]
        group, cluster = Group(beats.group[indices[0]]), int(beats.cluster[indices[0]])
        symbol = chr(own[0] if (own == own[0]).all() else np.bincount(own).argmax())
        reviewed = bool(beats.decided[indices[0]] and beats.decided[indices].all())
        templates.append(Template((group, cluster), group, symbol, indices, reviewed))
    return sorted(templates, key=lambda template: (template.group, -len(template)))
