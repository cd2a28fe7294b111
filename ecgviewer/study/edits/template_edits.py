"""Edits to whole templates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import short_name
from ecgviewer.findings.clustering import split_in_two
from ecgviewer.findings.templates import Template
from ecgviewer.study.edits.change import Change, count_beats
from ecgviewer.study.edits.decisions import checked_symbol, commit_decisions, decided, indices_of
from ecgviewer.study.state import State
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, REGROUPED, Patch, no_rows


class TemplateEdits:
    """Edits to templates. Each is found again by its key, so a stale one still works."""

    def __init__(self, review: Review) -> None:
        self._review = review

    def label(self, templates: Template | Sequence[Template], symbol: str | None) -> Change:
        """Give its beats `symbol`, or delete them. Those decided one by one keep their labels."""
        beats = self._review.latest().beats
        indices = _not_decided_singly(beats, _members(self._review.state, templates))
        title = (
            f"Label a template {short_name(checked_symbol(symbol))}"
            if symbol
            else "Delete a template"
        )
        rows = decided(self._review, indices, symbol or "", Origin.TEMPLATE)
        return commit_decisions(self._review, f"{title} ({count_beats(len(indices))})", rows)

    def confirm(self, templates: Template | Sequence[Template]) -> Change:
        beats = self._review.latest().beats
        indices = _members(self._review.state, templates)
        indices = indices[beats.origin[indices] < int(Origin.TEMPLATE)]
        rows = decided(self._review, indices, beats.symbol[indices], Origin.TEMPLATE)
        return commit_decisions(self._review, "Mark a template as reviewed", rows)

    def least_typical_first(self, template: Template) -> NDArray[np.int64]:
        """A thread may call it."""
        state = self._review.state
        beats, indices = state.beats, _members(state, template)
        if not len(indices):
            return beats.sample[indices]
        shapes = _shapes(state, indices)
        shapes -= np.median(shapes[:: len(shapes) // 2000 + 1], axis=0)
        return beats.sample[indices[np.argsort(-np.einsum("ij,ij->i", shapes, shapes))]]

    def split(self, template: Template, samples: ArrayLike | None = None) -> Change:
        """Move `samples` into a new template; without them, split it in two by shape."""
        beats = self._review.latest().beats
        members = _members(self._review.state, template)
        if samples is not None:
            leaving = np.intersect1d(indices_of(beats, samples), members)
        else:
            leaving = (
                members[split_in_two(_shapes(self._review.state, members))]
                if len(members) > 1
                else members
            )
        if len(leaving) in (0, len(members)):
            raise EditError("To split a template, some of its beats must stay and some must go")
        return self._review.commit("Split a template", {REGROUPED: self._regrouping(leaving)})

    def merge(self, templates: Sequence[Template]) -> Change:
        """Make one template of them. Beats of another group take the largest one's label."""
        beats = self._review.latest().beats
        if len(templates) < 2:
            raise EditError("Choose at least two templates to merge")
        largest = max(templates, key=lambda template: len(template.indices))
        indices = _members(self._review.state, templates)
        relabelled = _not_decided_singly(beats, indices[beats.group[indices] != int(largest.group)])
        rows = decided(self._review, relabelled, largest.symbol, Origin.TEMPLATE)
        patches = {
            REGROUPED: self._regrouping(indices),
            DECISIONS: Patch.putting(self._review.state.decisions, rows),
        }
        return self._review.commit(f"Merge {len(templates)} templates", patches)

    def _regrouping(self, indices: NDArray[np.intp]) -> Patch:
        state = self._review.state
        rows = no_rows(REGROUPED, len(indices))
        rows["sample"] = state.beats.sample[indices]
        # Above the numbers of hidden beats too, which an undone answer may bring back.
        hidden = state.analysis.cluster.max(initial=0) if state.analysis else 0
        rows["cluster"] = max(state.beats.cluster.max(), hidden) + 1
        return Patch.putting(state.tables[REGROUPED], rows)


def _shapes(state: State, indices: NDArray[np.intp]) -> NDArray[np.float32]:
    rows = state.merged.row[indices]
    if state.analysis is None or np.all(rows < 0):
        return np.zeros((len(indices), 1), np.float32)
    shapes = state.analysis.shape[rows].astype(np.float32)
    shapes[rows < 0] = 0
    return shapes


def _members(state: State, templates: Template | Sequence[Template]) -> NDArray[np.intp]:
    """As the templates show them: without the beats in unreadable time or VF."""
    beats, belongs = state.beats, np.zeros(len(state.beats), bool)
    for template in [templates] if isinstance(templates, Template) else templates:
        group, cluster = template.key
        belongs |= (beats.group == int(group)) & (beats.cluster == cluster)
    return np.flatnonzero(belongs & state.counted)


def _not_decided_singly(beats: Beats, indices: NDArray[np.intp]) -> NDArray[np.intp]:
    """Those of `indices` that were not decided one by one; all of them if none would be left."""
    rest = indices[beats.origin[indices] < int(Origin.REVIEWED)]
    return rest if len(rest) else indices
