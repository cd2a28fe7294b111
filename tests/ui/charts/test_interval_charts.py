"""The Lorenz plot and the histograms."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from ecgviewer.core.labels import Group
from ecgviewer.ui.charts.lorenz import LorenzPoints
from ecgviewer.ui.look.theme import current_theme
from tests.support.window import click, drag, hover, near, pixels, wheel


@pytest.fixture
def tab(enter):
    return enter("Intervals")


def loneliest(points):
    """The row of the point that lies farthest from any other, and not on the plot's edge."""
    apart = np.hypot(points.x - points.x[:, None], points.y - points.y[:, None])
    within = np.maximum(points.x, points.y) < 0.95 * points.limit_ms
    return int(np.argmax(np.sort(apart)[:, 1] * within))


def test_one_beat_of_a_zoomed_lorenz_plot_is_read_out_and_clicked(tab):
    plot, context = tab.lorenz, tab.context
    row = loneliest(plot.points)
    x, y, sample = float(plot.points.x[row]), float(plot.points.y[row]), plot.points.sample[row]
    wheel(plot, plot.to_pixel(x, y), up=360)
    hover(plot, plot.to_pixel(x, y))
    intervals, beat = plot.readout.text().splitlines()
    assert intervals == f"{x:,.0f} ms, then {y:,.0f} ms"
    assert beat.endswith(context.clock(sample))
    click(plot.viewport(), plot.to_pixel(x, y))
    assert context.selection.samples.tolist() == [sample]
    assert context.viewport.shows(sample)


def test_lone_beats_among_a_days_are_painted_and_lassoed(tab):
    plot, count = tab.lorenz, 100_000
    rr_ms, group = np.random.default_rng(0).normal(800, 30, count), np.zeros(count, np.int8)
    rr_ms[500:502], group[500] = (400, 1200), Group.V
    rr_ms[900:902] = (1300, 300)
    plot.set_points(LorenzPoints.of(np.arange(count), group, rr_ms, np.ones(count, bool), 1500))

    def painted_at(x, y):
        at = plot.to_pixel(x, y).toPoint()
        return pixels(plot)[at.y() - 3 : at.y() + 4, at.x() - 3 : at.x() + 4]

    theme = current_theme()
    assert near(painted_at(400, 1200), theme.groups[Group.V], 40).any()
    assert near(painted_at(800, 800), theme.groups[Group.N], 40).any()
    assert not near(painted_at(1300, 300), theme.surface, 40).all()
    assert near(painted_at(300, 600), theme.surface).all()
    picks = []
    plot.picked.disconnect()
    plot.picked.connect(picks.append)
    corners = ((300, 1100), (500, 1100), (500, 1300), (300, 1300))
    drag(plot.viewport(), *(plot.to_pixel(*corner) for corner in corners))
    assert [pick.tolist() for pick in picks] == [[500]]


def test_the_keys_zoom_in_on_the_box_and_push_the_plot_along(tab, keys):
    plot = tab.lorenz
    keys(*["Left"] * 6, *["Down"] * 6, "Space")
    picked, box = tab.context.selection.samples.tolist(), plot.region.boundingRect()
    assert len(picked) > 10
    keys("]", "]", "Space")
    assert plot.shown.width() == pytest.approx(plot.points.limit_ms / 4)
    assert plot.shown.contains(box)
    assert tab.context.selection.samples.tolist() == picked
    left = plot.shown.left()
    keys(*["Right"] * 25)
    assert plot.shown.left() > left
    keys("[", "[")
    assert plot.shown.width() == pytest.approx(plot.points.limit_ms)


def test_a_bar_is_as_high_as_its_count_and_reads_out_what_a_click_selects(tab):
    histogram, found = tab.histograms[0], tab.context.study.snapshot().intervals
    low = 200 + 20 * int(histogram.counts[Group.N].argmax())
    inside = (1000 * found.rr_s >= low) & (1000 * found.rr_s < low + 20)
    normal = np.count_nonzero(inside & (found.group == Group.N))
    wheel(histogram, histogram.to_pixel(low, 1), up=240)
    hover(histogram.window(), (0, 0))
    top = histogram.to_pixel(low + 10, np.log1p(normal))
    above, below = ((top + QPointF(0, dy)).toPoint() for dy in (-3, 3))
    picture, surface = pixels(histogram), current_theme().surface
    assert near(picture[above.y(), above.x()], surface, 20)
    assert not near(picture[below.y(), below.x()], surface, 20)
    hover(histogram, below)
    assert histogram.readout.text().startswith(f"{low} to {low + 20} ms\n{normal} N")
    click(histogram.viewport(), below)
    assert tab.context.selection.samples.tolist() == found.sample[inside].tolist()
