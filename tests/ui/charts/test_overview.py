import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import Group
from ecgviewer.ui.charts.trend_chart import TrendChart
from ecgviewer.ui.look.theme import current_theme
from tests.support.window import (
    activate,
    choose,
    click,
    drag,
    hover,
    near,
    pixels,
    press,
    settle,
    shown_text,
    turn,
    wheel,
)


def names(page):
    return [lane.name for lane in page.overview.lanes]


def in_lane(page, name, sample):
    chart = page.overview.chart
    return QPointF(
        chart.to_pixel(sample).x(), chart.lane_area(names(page).index(name)).center().y()
    )


def ventricular(page):
    return page.context.beats.sample[page.context.beats.group == Group.V]


def test_a_click_in_a_lane_goes_to_that_beat_and_a_drag_carries_the_strip(page):
    chart, context, beats = page.overview.chart, page.context, ventricular(page)
    click(chart.viewport(), in_lane(page, "▼ V", beats[40]) + QPointF(1, 0))
    assert context.selection.current in beats[39:42]
    press("Ctrl+]")
    assert chart.shown.width() == pytest.approx(150 * 360)
    middle = chart.shown.center().x()
    drag(chart.viewport(), *(chart.to_pixel(middle + s * 360, 100) for s in (0, 30)))
    assert context.viewport.middle == pytest.approx(middle + 30 * 360, abs=50)
    assert page.strip.hasFocus()


def test_a_zoomed_overview_keeps_the_strip_in_sight(page):
    press("Ctrl+]", "End")
    assert page.overview.chart.shown.left() < page.context.viewport.middle
    assert page.overview.chart.shown.right() > page.context.viewport.middle > 200 * 360


def test_the_pointer_reads_the_time_the_rate_and_the_marks(page):
    chart, beat = page.overview.chart, ventricular(page)[40]
    hover(chart, in_lane(page, "▼ V", beat))
    clock, rate, *marks = chart.readout.text().split(" · ")
    assert clock in {page.context.clock(beat + off) for off in (-90, 90)}
    around = page.context.beats.sample[page.context.beats.between(beat - 1440, beat + 1440)]
    bpm = 60 * 360 / np.diff(around).mean()
    assert int(rate.removesuffix(" bpm")) == pytest.approx(bpm, rel=0.25)
    assert any("V beat" in mark for mark in marks)


def test_a_lane_is_painted_at_its_marks_and_left_out_while_empty(page):
    context, beats, height = page.context, ventricular(page), page.overview.height()
    assert "AF" not in names(page)
    context.study.relabel(np.delete(beats, 40), "N")
    settle(context)
    at = in_lane(page, "▼ V", beats[40]).toPoint()
    lane = pixels(page.overview)[at.y(), int(page.overview.chart.plot_area.left()) :]
    marked = np.flatnonzero(near(lane, current_theme().groups[Group.V], 10))
    assert marked + page.overview.chart.plot_area.left() == pytest.approx([at.x()], abs=1)
    context.study.relabel(beats[40:41], "N")
    settle(context)
    assert "▼ V" not in names(page)
    assert page.overview.height() == height


def slow_samples(page):
    (marks,) = page.overview.lanes[names(page).index("Slow")].marks
    return int((marks.stop - marks.start).sum())


def test_the_rate_lanes_follow_edits_and_raise_no_alarm(window, page):
    context, alarm = page.context, page.alarm.shown
    choose(window, "Model", "Rate Classes")
    settle(context)
    assert names(page)[-3:] == ["Fast", "Irregular", "Slow"]
    assert any(len(lane.marks[0].start) for lane in page.overview.lanes[-3:])
    assert page.alarm.shown is alarm
    assert slow_samples(page) < context.recording.n_samples / 10
    context.study.relabel(context.beats.sample[:3], "Q")
    assert not context.activities.running, "a label does not change the rate"
    thinned = context.beats.sample[np.arange(len(context.beats)) % 3 > 0]
    for some in (thinned[:1], thinned[1:]):  # the second while the first is being classed
        context.study.delete(some)
    settle(context)
    assert slow_samples(page) > context.recording.n_samples / 2
    choose(window, "Model", "Rate Classes")
    assert "Fast" not in names(page)


@pytest.mark.parametrize("end", ["cancelled", "failed"])
def test_rate_lanes_that_cannot_follow_are_switched_off(window, page, monkeypatch, end):
    class Stuck:
        progress, result = 0.0, None

        def poll(self):
            if end == "failed":
                raise EcgViewerError("The worker ended")

        def cancel(self):
            pass

    choose(window, "Model", "Rate Classes")
    settle(page.context)
    monkeypatch.setattr(page.context.study, "start_rate_classes", Stuck)
    page.context.study.delete(page.context.beats.sample[5:6])
    if end == "cancelled":
        activate(window)  # without a screen, the closed menu stays the active window
        press("Ctrl+.")
    settle(page.context)
    assert "Fast" not in names(page)
    assert not page.model_commands.rate_lane.isChecked()
    assert ("The worker ended" in shown_text(page.notices)) == (end == "failed")


def test_linked_trends_show_the_same_time_and_move_the_strip(page):
    overview, context = page.overview.chart, page.context
    trend = TrendChart(context, "QT", "ms", always_shown=(350, 450))
    trend.trend = lambda edges: tuple(np.full(len(edges) - 1, ms) for ms in (380.0, 400.0, 420.0))
    trend.link_time(overview)
    page.tabs.enter(page.tabs.addTab(trend, "QT"))
    turn()
    for chart, up, seconds in ((trend, 240, 300 / 1.5**2), (overview, -120, 200)):
        wheel(chart, chart.plot_area.center(), up=up)
        assert trend.shown.width() == pytest.approx(seconds * 360)
        assert trend.shown.left() == pytest.approx(overview.shown.left())
        assert trend.shown.width() == pytest.approx(overview.shown.width())
    at = trend.to_pixel(140 * 360, 400)
    hover(trend, at)
    assert trend.readout.text().endswith("400 ms")
    click(trend.viewport(), at)
    assert context.viewport.shows(140 * 360)


def test_the_first_trace_does_not_wait_for_pyqtgraph_or_scipy(demo_header):
    script = """
import os, sys
from ecgviewer.cli.main import main
from ecgviewer.ui.strip.strip_view import Strip
Strip.paintEvent = lambda *_: os._exit(7 + len({"pyqtgraph", "scipy"} & set(sys.modules)))
main(sys.argv[1:])
"""
    assert subprocess.run([sys.executable, "-c", script, demo_header], timeout=150).returncode == 7


def test_the_rates_are_labelled_when_the_findings_come_after_the_layout(page):
    chart = page.overview.chart
    trend = chart.trend
    chart.show_findings(None, [], 12)
    chart.lay_out()
    chart.show_findings(trend, [], 12)
    pixels(page.overview)
    labels = pixels(page.overview)[:100, : int(chart.plot_area.left()) - 4]
    assert near(labels, current_theme().muted, 60).sum() > 50
