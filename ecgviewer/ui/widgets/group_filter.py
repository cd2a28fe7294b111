"""A row of switches that narrows a view to one group of beats."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.widgets.controls import button, row

FILTER_KEY = ("G", "Show only the next group of beats, or all again")


class GroupFilter(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        #: None for all groups.
        self.group: BeatKind | None = None
        names = {None: ("All", "All groups")} | {
            group: (group.caption, group.long_name) for group in BeatKind
        }
        self.switches = {
            group: button(text, f"{name}. G goes to the next group", partial(self._choose, group))
            for group, (text, name) in names.items()
        }
        for group, switch in self.switches.items():
            switch.setCheckable(True)
            switch.setChecked(group is None)
            switch.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            switch.setFixedWidth(
                max(map(self.fontMetrics().horizontalAdvance, ("▼ W", switch.text()))) + 24
            )
        self.setLayout(row(*self.switches.values(), spacing=2))

    def offer(self, counts: Mapping[BeatKind, int]) -> None:
        """Show the switches of the groups that occur, and of the chosen one even if empty."""
        for group in BeatKind:
            self.switches[group].setVisible(bool(counts.get(group)) or group == self.group)

    def choose_next(self) -> None:
        offered = [group for group, switch in self.switches.items() if not switch.isHidden()]
        self._choose(offered[(offered.index(self.group) + 1) % len(offered)])

    def _choose(self, chosen: BeatKind | None) -> None:
        self.group = chosen
        for group, switch in self.switches.items():
            switch.setChecked(group == chosen)
        self.changed.emit()
