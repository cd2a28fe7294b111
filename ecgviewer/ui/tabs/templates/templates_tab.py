"""The Templates tab: beats sorted by shape, to be checked and labelled a template at a time."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.templates import Template
from ecgviewer.ui.charts.overlay import Overlay
from ecgviewer.ui.charts.picking_chart import PICKING_KEYS
from ecgviewer.ui.look.beat_kinds import kind_of
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.templates.template_tiles import TemplateGrid
from ecgviewer.ui.widgets.beat_grid import BeatGrid, position_in
from ecgviewer.ui.widgets.controls import button, column, fill, plain_key, row
from ecgviewer.ui.widgets.group_filter import FILTER_KEY, GroupFilter
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted


class TemplatesTab(Panel):
    """The templates on the left; on the right the one under the cursor, opened."""

    KEYS = (
        ("Arrows; with Shift, several", "Select templates, or beats of the open one"),
        ("A label key, X", "Label or delete what is selected, and go on to the next"),
        ("K", "Mark the templates as reviewed"),
        ("Enter or O", "Go from a template to its beats; O also goes back"),
        ("T", "Split the selected beats off, or split the template in two"),
        ("M", "Merge the selected templates"),
        ("Ctrl+A", "Select all the templates, or beats, that are listed"),
        FILTER_KEY,
        *PICKING_KEYS,
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.grid = TemplateGrid(context)
        self.groups = GroupFilter()
        self.overlay = Overlay(context)
        self.beats = BeatGrid(context, "Beats of the template")
        self.tally, self.heading = FittedLabel("muted"), FittedLabel("muted")
        self.confirm = button("K  Reviewed", "Accept the template's labels", self._confirm)
        self.merge = button("M  Merge", "Make one of the selected templates", self._merge)
        tip = "Split the selected beats off, or split the template in two by shape"
        self.split = button("T  Split", tip, self._split)
        #: The selection is the picked templates, whole.
        self._whole = False
        self._selecting = False
        self._opened: Template | None = None
        #: The beats of the open template, least typical first.
        self._members: NDArray[np.int64] = np.empty(0, np.int64)

        controls = row(self.groups, (self.tally, 1), self.confirm, self.merge)
        left = column((self.grid, 1), controls, spacing=2)
        opened = row((self.overlay, 2), (self.beats, 3))
        right = column((opened, 1), row((self.heading, 1), self.split), spacing=2)
        fill(self, row((left, 1), (right, 1), spacing=14))
        self.setFocusProxy(self.grid)
        self.setTabOrder(self.grid, self.overlay)
        self.setTabOrder(self.overlay, self.beats)
        self.groups.changed.connect(self._narrow)
        self.grid.picks_changed.connect(self._drop_box)
        self.grid.picks_changed.connect(self._select_picked)
        self.grid.opened.connect(self._enter_beats)
        self.overlay.picked.connect(self._select_strays)
        context.selection.changed.connect(self._follow_selection)

    def refresh(self) -> None:
        snapshot = self.context.study.snapshot()
        self.context.compute(self, lambda: snapshot.templates, partial(self._take, snapshot))

    def take_label(self, symbol: str | None) -> bool:
        templates = self.context.study.templates
        if self.overlay.searched is not None:
            self.context.said.emit("Still looking for the beats in the box")
        elif self._whole or self.grid.hasFocus():
            self._edit_picked(lambda picked: templates.label(picked, symbol))
        elif self.beats.has_picks:
            self.beats.edit_picks(partial(self.context.editor.label_selection, symbol))
        else:
            return False
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, in_grid = plain_key(event), self.grid.hasFocus()
        actions: dict[Qt.Key | None, Callable[[], object]] = {
            Qt.Key.Key_K: self._confirm,
            Qt.Key.Key_M: self._merge,
            Qt.Key.Key_G: self.groups.choose_next,
            Qt.Key.Key_T: self._split,
            Qt.Key.Key_O: self._enter_beats if in_grid else self._leave_beats,
            Qt.Key.Key_Return: self._enter_beats if in_grid or self._whole else self._confirm_beats,
        }
        actions.get(key, event.ignore)()

    def _take(self, snapshot: Snapshot, templates: list[Template]) -> None:
        self.groups.offer(Counter(kind_of(template.symbol) for template in templates))
        self.grid.placeholder = (
            "No beats of this group." if templates else "Templates appear once beats are found."
        )
        templates = [
            each for each in templates if self.groups.group in (None, kind_of(each.symbol))
        ]
        self.grid.show_templates(templates, snapshot.beats.sample)
        reviewed = sum(template.reviewed for template in templates)
        self.tally.set_text(f"{reviewed:,} of {len(templates):,} reviewed")
        if self._whole:
            self._select_picked()
        else:
            self._point_at_selection()
        self._open_current()

    def _narrow(self) -> None:
        """Begin at the first template of the group. No key may label one that is out of sight."""
        self.grid.show_templates([], self.grid.samples)
        self.grid.setFocus()
        self._whole = True
        self.refresh()

    def _select_picked(self) -> None:
        grid, template = self.grid, self.grid.current_template
        if template is None:
            return
        indices = np.sort(np.concatenate([each.indices for each in grid.picked]), kind="stable")
        lead = template if grid.is_picked(grid.current) else grid.picked[0]
        # The member nearest to where the strip is, so that the strip moves as little as it can.
        members = grid.samples[lead.indices]
        nearest = members[nearest_indices(members, np.array([self.context.selection.place]))[0]]
        self._selecting = True
        self.context.selection.select(grid.samples[indices], current=int(nearest))
        self._selecting, self._whole = False, True
        self._open_current()

    def _follow_selection(self) -> None:
        if self._selecting:
            return
        self._whole = False
        if not self.isVisible():
            self.invalidate()
        elif not self.isAncestorOf(self.window().focusWidget()) and self._point_at_selection():
            self._open_current()

    def _point_at_selection(self) -> bool:
        """Put the cursor on the template of a beat that was selected elsewhere."""
        beats, current = self.context.beats, self.context.selection.current
        row = None if current is None else position_in(beats.sample, current)
        if row is None or self.beats.hasFocus() or self.overlay.hasFocus():
            return False
        index = self.grid.index_of((beats.group[row], beats.cluster[row]))
        if index is None or index == self.grid.current:
            return False
        self.grid.point_at(index)
        return True

    def _open_current(self) -> None:
        template = self.grid.current_template
        self.confirm.setEnabled(template is not None)
        self.merge.setEnabled(len(self.grid.picked) > 1)
        self.split.setEnabled(template is not None and len(template) > 1)
        if template is None:
            self._show_members(None, np.empty(0, np.int64))
            return
        ordered = partial(self.context.study.templates.least_typical_first, template)
        work = partial(_in_kept_order, self.grid.samples, template, self._members, ordered)
        self.context.compute((self, "members"), work, partial(self._show_members, template))

    def _show_members(self, template: Template | None, members: NDArray[np.int64]) -> None:
        same = bool(template and self._is_open(template))
        unchanged = same and np.array_equal(members, self._members)
        self._opened, self._members = template, members
        if unchanged:
            if self.overlay.region.isEmpty():
                self._name_members()
            return
        if not same:  # or strays of the new template could lie out of sight
            self.overlay.zoom_out()
        self.overlay.show_beats(members)
        self.beats.show_beats(members, rewind=not same)
        self._name_members()
        if self.beats.hasFocus():
            at = np.flatnonzero(members == self.context.selection.current)
            if same and len(at):
                self.beats.set_current(int(at[0]))
            else:
                self.beats.choose(self.beats.current)

    def _is_open(self, template: Template) -> bool:
        return self._opened is not None and self._opened.key == template.key

    def _name_members(self) -> None:
        beats = f"{counted(len(self._members), 'beat')}, least typical first"
        self.heading.set_text(f"{BEAT_NAMES[self._opened.symbol]}: {beats}" if self._opened else "")

    def _select_strays(self, samples: NDArray[np.int64]) -> None:
        found = f"{counted(len(samples), 'beat')} in the box: label them, or split them off"
        self.heading.set_text(found if len(samples) else "No beat passes through the box")
        self.beats.show_beats(samples if len(samples) else self._members)
        self.context.stepper.offer(samples, "In the box", begin=False)
        self.context.selection.select(samples, current=int(samples[0]) if len(samples) else None)

    def _drop_box(self) -> None:
        if not self.overlay.region.isEmpty():
            self.overlay.stop_search()
            self.beats.show_beats(self._members)
            self._name_members()

    def _enter_beats(self) -> None:
        self.beats.setFocus()
        template = self.grid.current_template
        if template and self._is_open(template):
            self.beats.choose(0)

    def _leave_beats(self) -> None:
        self.grid.setFocus()
        self._drop_box()
        self._select_picked()

    def _edit_picked(self, edit: Callable[[list[Template]], object]) -> None:
        picked = self.grid.picked
        if not picked or self.context.editor.run(partial(edit, picked)) is None:
            return
        following = self.grid.next_to_review(self.grid.templates.index(picked[-1]))
        if following is not None:
            self.grid.choose(following)

    def _confirm(self) -> None:
        self._edit_picked(self.context.study.templates.confirm)
        self.grid.setFocus()

    def _confirm_beats(self) -> None:
        if self.beats.has_picks:
            self.beats.edit_picks(self.context.editor.confirm_selection)
        else:
            self.context.editor.confirm_selection()

    def _merge(self) -> None:
        picked = self.grid.picked
        if len(picked) < 2:
            self.context.said.emit("Select two or more templates first, with Shift or Ctrl")
        else:
            self.context.editor.run(partial(self.context.study.templates.merge, picked))

    def _split(self) -> None:
        template = self.grid.current_template
        if template is None or self.overlay.searched is not None:
            return
        by_shape = self._whole or self.grid.hasFocus() or not len(self.context.selection.samples)
        leaving = None if by_shape else self.context.selection.samples
        self.context.editor.run(partial(self.context.study.templates.split, template, leaving))


def _in_kept_order(
    samples: NDArray[np.int64],
    template: Template,
    listed: NDArray[np.int64],
    ordered_anew: Callable[[], NDArray[np.int64]],
) -> NDArray[np.int64]:
    """The template's beats in the order of `listed`, or ordered anew if any has joined it."""
    members, before = samples[template.indices], np.sort(listed)
    if not 0 < len(members) <= len(before):
        return ordered_anew()
    gone = before[members[nearest_indices(members, before)] != before]
    if len(before) - len(gone) < len(members):
        return ordered_anew()
    return listed[~np.isin(listed, gone)]
