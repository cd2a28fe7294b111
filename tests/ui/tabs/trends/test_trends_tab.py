from pathlib import Path

import numpy as np
import pytest

import ecgviewer
from ecgviewer.core.median_beats import Mark
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.trends.trends import Measure
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.workspace.workspace import Workspace
from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    drag,
    hover,
    near,
    opened,
    pixels,
    press,
    settle,
    shown_text,
    wait_until,
    wheel,
)


@pytest.fixture
def tab(enter):
    return enter("Trends")


def qt_ms(tab):
    return np.nanmedian(tab.context.study.snapshot().trends.series[Measure.QT].values)


def at(chart, time_s):
    return chart.to_pixel(time_s * chart.context.recording.fs).x(), chart.plot_area.center().y()


def test_a_click_moves_the_strip_and_shows_the_beat_of_that_time(tab):
    context, chart = tab.context, tab.stack.qrs
    click(chart.viewport(), at(chart, 262))
    settle(context)
    assert context.viewport.shows(262 * context.recording.fs)
    assert tab.here.beat.window == 17
    width_ms = context.study.snapshot().trends.series[Measure.QRS].values[17]
    assert f"QRS {width_ms:.0f} ms" in tab.figures[1][0].whole_text
    hover(chart.viewport(), at(chart, 261))
    assert chart.readout.text().endswith(f"QRS {width_ms:.0f} ms")
    for view in (tab.usual, tab.here):
        assert near(pixels(view), current_theme().trace, 60).sum() > 200
    assert near(pixels(chart), current_theme().accent, 60).sum() > 200


def test_the_time_axes_are_linked(tab, keys):
    wheel(tab.stack.pr.viewport(), at(tab.stack.pr, 200), up=120)
    zoomed = tab.stack.pr.shown.width()
    assert zoomed < 0.7 * tab.context.recording.n_samples
    keys("]")
    assert tab.stack.pr.shown.width() < zoomed
    assert len({(round(c.shown.left()), round(c.shown.right())) for c in tab.stack.charts}) == 1


def test_the_keys_step_through_time(tab, keys):
    keys("Right", "Right", "Shift+Right", "Left")
    assert tab.shown.here.window == 6
    keys("U")
    assert tab.shown.here.window == tab.shown.usual.window


def test_a_dragged_mark_corrects_the_trend_in_one_step(tab, keys):
    view, study, before = tab.usual, tab.context.study, qt_ms(tab)
    steps, end_s = study.steps, view.marks_s[Mark.T_END]
    drag(view, *((view.x_of(end_s + moved_s), 60) for moved_s in (0, 0.02, 0.04)))
    settle(tab.context)
    assert qt_ms(tab) == pytest.approx(before + 40, abs=5)
    assert study.steps == steps + 1
    assert "Corrected on every beat: T end +" in shown_text(tab)
    assert np.nanmedian(tab.stack.qt.measurement.others[0].values) == qt_ms(tab)
    keys("Ctrl+Z")
    assert view.marks_s[Mark.T_END] == end_s


def test_the_keys_move_a_mark_in_one_step_or_put_it_back(tab, keys):
    study, before = tab.context.study, qt_ms(tab)
    to_t_end = ["M"] * np.isfinite(tab.usual.marks_s).sum()
    steps = study.steps
    keys(*to_t_end, "Right", "Escape")
    assert (study.steps, tab.usual.chosen) == (steps, None)
    keys(*to_t_end, "Shift+Left", "Left", "Left", "Return")
    assert qt_ms(tab) == pytest.approx(before - 28, abs=0.01)
    assert study.steps == steps + 1
    click(button(tab, "Reset marks"))
    assert qt_ms(tab) == before


def test_a_mark_stops_short_of_the_next(tab):
    view = tab.usual
    drag(view, (view.x_of(view.marks_s[Mark.QRS_END]), 60), (0, 60))
    settle(tab.context)
    assert view.marks_s[Mark.QRS_END] - view.marks_s[Mark.QRS_ONSET] == pytest.approx(0.02)


def test_it_says_why_there_is_no_measurement(tab):
    context = tab.context
    context.study.rhythm.mark(SpanKind.AF, 0, context.recording.n_samples)
    settle(context)
    assert "no PR: atrial fibrillation" in tab.figures[0][0].whole_text
    assert np.isnan(tab.usual.marks_s[Mark.P_ONSET])
    context.study.relabel(context.beats.sample, "/")
    settle(context)
    hover(tab.stack.st.viewport(), at(tab.stack.st, 262))
    assert tab.stack.st.readout.text().endswith("no ST: paced beats")
    assert tab.usual.beat is None
    assert not button(tab, "M ").isEnabled()


def test_a_threshold_is_set_from_the_tab(tab):
    def stricter(dialog):
        dialog.boxes["st_shift_mv"].setValue(0.15)
        dialog.boxes["long_pr_ms"].setValue(220)
        clicking("OK")(dialog)

    with answering(stricter):
        press("T")
        wait_until(lambda: tab.context.study.snapshot().thresholds.st_shift_mv == 0.15, 10)
    settle(tab.context)
    assert tab.stack.pr.measurement.limits == [220]


def test_the_keys_choose_among_twelve_leads(window, data):
    window.show_review(study := ecgviewer.open_study(data / "ludb" / "3.hea"))
    page = opened(window)
    press("Ctrl+7")
    settle(page.context)
    tab = page.tabs.currentWidget()
    press("Down", "Down", "Up")
    assert tab.lead.currentText() == "iii"
    assert tab.stack.st.measurement.series is study.snapshot().trends.st_series["iii"]


def test_a_review_of_format_1_says_that_they_were_not_looked_for(window):
    stored = Path(__file__).parents[3] / "fixtures" / "version_1"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    window.show_review(ecgviewer.open_study(stored / "drawn.hea"))
    page = opened(window)
    press("Ctrl+7")
    settle(page.context)
    press("M", "Right", "Down")
    assert "were not looked for" in shown_text(page.tabs.currentWidget())
