"""The View menu: how the strip shows the signal."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.dsp.display import RAW, monitoring_leads
from ecgviewer.ui.look.strip_scale import GAINS_MM_MV, SPEEDS_MM_S
from ecgviewer.ui.state.preferences import LOW_PASS_CHOICES_HZ, MAINS_CHOICES_HZ, Preferences
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.strip_view import Strip
from ecgviewer.ui.widgets.menu_entries import add, add_choices, add_switch, literal


class ViewCommands:
    def __init__(
        self, context: ReviewContext, page: QWidget, strip: Strip, preferences: Preferences
    ) -> None:
        self._context = context
        self._strip = strip
        self._preferences = preferences
        self.menu = menu = QMenu("&View", page)
        self.speed_menu = self._speed_menu()
        self.gain_menu = self._gain_menu()
        self.lead_menu = self._lead_menu()
        self.filter_menu = self._filter_menu()
        self.raw = add_switch(menu, "Ra&w Signal", lambda _: self._display(), "W")
        self.raw.setIconText("Raw")
        self.calipers = add_switch(menu, "&Calipers", strip.show_calipers, "C", icon="calipers")
        menu.addSeparator()
        add(menu, "Enlarge the Paper", lambda: strip.zoom(1), ("Ctrl++", "Ctrl+="))
        add(menu, "Shrink the Paper", lambda: strip.zoom(-1), "Ctrl+-")
        strip.scale_changed.connect(lambda: vars(preferences).update(vars(strip.scale)))
        self._display()

    def _speed_menu(self) -> QMenu:
        menu = self.menu.addMenu("&Speed")
        texts = {speed: f"{speed:g} mm/s" for speed in SPEEDS_MM_S}
        add_choices(
            menu,
            texts,
            lambda: self._strip.scale.speed_mm_s,
            lambda speed: self._scale(speed_mm_s=speed),
        )
        menu.addSeparator()
        add(menu, "Faster Paper", lambda: self._step_speed(1), ">")
        add(menu, "Slower Paper", lambda: self._step_speed(-1), "<")
        return menu

    def _gain_menu(self) -> QMenu:
        menu = self.menu.addMenu("&Gain")
        texts: dict[float | None, str] = {None: "Automatic (10 mm/mV where the beats fit)"}
        texts |= {gain: f"{gain:g} mm/mV" for gain in GAINS_MM_MV}
        add_choices(
            menu,
            texts,
            lambda: self._strip.scale.gain_mm_mv,
            lambda gain: self._scale(gain_mm_mv=gain),
        )
        menu.addSeparator()
        add(menu, "More Gain", lambda: self._step_gain(1), ("+", "="))
        add(menu, "Less Gain", lambda: self._step_gain(-1), "-")
        add(menu, "Standard Speed, Automatic Gain", self._standard_scale, "0")
        return menu

    def _lead_menu(self) -> QMenu:
        menu, context = self.menu.addMenu("&Leads"), self._context
        switches = [
            add_switch(menu, literal(name), partial(self._show_lead, row))
            for row, name in enumerate(context.recording.leads)
        ]

        def tick() -> None:
            for row, switch in enumerate(switches):
                switch.setChecked(row in context.display.leads)

        menu.aboutToShow.connect(tick)
        menu.addSeparator()
        add(menu, "All Leads, or Three", self._toggle_all_leads, "Shift+L")
        return menu

    def _filter_menu(self) -> QMenu:
        menu, preferences = self.menu.addMenu("&Filters"), self._preferences
        baseline = add_switch(menu, "Remove Baseline Wander", partial(self._filter, "baseline"))
        baseline.setChecked(preferences.baseline)
        for name, title, choices in (
            ("mains_hz", "Mains Filter", MAINS_CHOICES_HZ),
            ("low_pass_hz", "Low-Pass Filter", LOW_PASS_CHOICES_HZ),
        ):
            menu.addSeparator()
            texts = {hz: f"{title} {hz} Hz" if hz else f"No {title}" for hz in choices}
            add_choices(
                menu, texts, partial(getattr, preferences, name), partial(self._filter, name)
            )
        return menu

    def _scale(self, **changes: Any) -> None:
        self._strip.set_scale(replace(self._strip.scale, **changes))

    def _standard_scale(self) -> None:
        self._scale(speed_mm_s=Preferences.speed_mm_s, gain_mm_mv=None)

    def _step_speed(self, direction: int) -> None:
        self._scale(speed_mm_s=_neighbour(SPEEDS_MM_S, self._strip.scale.speed_mm_s, direction))

    def _step_gain(self, direction: int) -> None:
        in_use = self._strip.scale.gain_mm_mv or self._strip.gain_mm_mv
        self._scale(gain_mm_mv=_neighbour(GAINS_MM_MV, in_use, direction))

    def _filter(self, name: str, value: object) -> None:
        setattr(self._preferences, name, value)
        self.raw.setChecked(False)
        self._display()

    def _show_lead(self, row: int, shown: bool) -> None:
        leads = set(self._context.display.leads)
        self._display(tuple(sorted(leads | {row} if shown else leads - {row})))

    def _toggle_all_leads(self) -> None:
        names = self._context.recording.leads
        all_shown = len(self._context.display.leads) == len(names)
        self._display(monitoring_leads(names) if all_shown else tuple(range(len(names))))

    def _display(self, leads: tuple[int, ...] = ()) -> None:
        """Apply the filters and show `leads`. Empty keeps those on show, so one always stays."""
        filters = RAW if self.raw.isChecked() else self._preferences.filters
        self._context.display.choose(filters, leads or self._context.display.leads)


def _neighbour(values: tuple[float, ...], value: float, direction: int) -> float:
    return values[min(max(values.index(value) + direction, 0), len(values) - 1)]
