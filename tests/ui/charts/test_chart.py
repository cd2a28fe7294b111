"""What every chart does alike: zooming, panning, and the values at the pointer."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QNativeGestureEvent, QPointingDevice
from PySide6.QtWidgets import QApplication

from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import DARK, LIGHT
from tests.support.window import click, drag, hover, near, pixels, settle, wheel

CHARTS = {
    "overview": lambda page, enter: page.overview.chart,
    "histogram": lambda page, enter: enter("Intervals").histograms[0],
    "lorenz": lambda page, enter: enter("Intervals").lorenz,
    "overlay": lambda page, enter: enter("Templates").overlay,
}


@pytest.fixture(params=CHARTS)
def chart(request, page, enter):
    return CHARTS[request.param](page, enter)


def inside(chart):
    """A whole pixel of the plot, off its centre."""
    area = chart.box.geometry()
    return QPointF(round(area.left() + 0.4 * area.width()), round(area.center().y()))


def test_the_wheel_zooms_about_the_pointer_by_notches_and_by_small_steps(chart):
    at, whole, picture = inside(chart), chart.shown.width(), pixels(chart)
    under = chart.to_data(at).x()
    wheel(chart, at, up=120)
    assert chart.shown.width() == pytest.approx(whole / 1.5)
    for _ in range(15):
        wheel(chart, at, up=8)
    assert chart.shown.width() == pytest.approx(whole / 1.5**2)
    assert chart.to_pixel(under).x() == pytest.approx(at.x(), abs=1)
    hover(chart.window(), (0, 0))
    assert (pixels(chart) != picture).any(axis=-1).mean() > 0.02
    wheel(chart, at, up=-1200)
    assert chart.shown.width() == pytest.approx(whole)
    assert not chart.show_all.isVisible()


def test_a_pinched_chart_pans_within_its_data_and_selects_nothing(chart, page):
    at, whole = inside(chart), chart.shown
    selected = page.context.selection.samples.tolist()
    pinch, device = Qt.NativeGestureType.ZoomNativeGesture, QPointingDevice.primaryPointingDevice()
    QApplication.sendEvent(
        chart.viewport(), QNativeGestureEvent(pinch, device, 2, at, at, at, 1.0, QPointF())
    )
    assert chart.shown.width() == pytest.approx(whole.width() / 2)
    held = chart.to_data(at).x()
    drag(chart.viewport(), at, at + QPointF(20, 0), button=Qt.MouseButton.RightButton)
    assert chart.to_pixel(held).x() == pytest.approx(at.x() + 20, abs=1)
    wheel(chart, at, left=-24)
    assert chart.to_pixel(held).x() == pytest.approx(at.x(), abs=1)
    wheel(chart, at, up=12_000, modifiers=Qt.KeyboardModifier.ShiftModifier)
    assert chart.shown.left() == pytest.approx(whole.left())
    assert chart.shown.width() == pytest.approx(whole.width() / 2)
    assert page.context.selection.samples.tolist() == selected
    click(chart.show_all)
    assert chart.shown.width() == pytest.approx(whole.width())


def test_the_readout_stays_inside_the_chart_and_goes_with_the_pointer(chart):
    area = chart.box.geometry().adjusted(2, 2, -2, -2)
    for corner in (area.topLeft(), area.bottomRight()):
        hover(chart, corner)
        assert chart.readout.isVisible()
        assert chart.rect().contains(chart.readout.geometry())
        assert not chart.readout.geometry().contains(corner.toPoint())
    hover(chart.window(), (0, 0))
    assert not chart.readout.isVisible()


def test_the_data_are_painted_in_both_themes(chart, page):
    for name, theme in (("dark", DARK), ("light", LIGHT)):
        apply_theme(name)
        settle(page.context)
        area = chart.box.geometry().toRect().adjusted(2, 2, -2, -2)
        plot = pixels(chart)[area.top() : area.bottom(), area.left() : area.right()]
        assert near(plot, theme.surface).mean() > 0.3
        assert np.count_nonzero(~near(plot, theme.surface, 60)) > 300
