"""Time the strip, the tiles and the Lorenz plot beside other ways of drawing them.

The rivals take turns, and the figures are CPU time, so they hold on a busy machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize, QStringListModel
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication, QListView, QStyledItemDelegate, QWidget

from ecgviewer.core.labels import Group
from ecgviewer.ui.app import start_application
from ecgviewer.ui.charts.lorenz import LorenzPlot, LorenzPoints
from ecgviewer.ui.look import ecg_paper
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.drawing import HEAVY
from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.geometry import StripGeometry
from ecgviewer.ui.strip.paper_picture import PaperPicture
from ecgviewer.ui.widgets.tile_grid import TileGrid
from ecgviewer.workspace.open_study import open_study
from tests.benchmarks.tables import row, table
from tests.support.window import settle

_BEATS = 100_000
_TURNS = 40
_STRIP = QSize(1570, 450)
_PX_PER_MM, _GAIN_MM_MV, _LEADS = 4, 10, 3
_GRID, _TILE = QSize(560, 360), QSize(108, 88)
_PLOT = QSize(400, 400)
_IMPORT = """
import time, numpy, PySide6.QtWidgets
started = time.process_time()
import pyqtgraph
print(time.process_time() - started)
"""


def compare(titles, rivals, turns=_TURNS):
    """`rivals` has, for each name, a widget and one action for each title, given the turn."""
    table(*titles)
    cpu_ms = np.zeros((turns, len(rivals), len(titles) - 1))
    for widget, *_ in rivals.values():
        widget.show()
    QApplication.processEvents()
    for turn in range(turns):
        for rival, (_, *actions) in enumerate(rivals.values()):
            for column, action in enumerate(actions):
                started = time.thread_time()
                action(turn)
                for _ in range(3):  # a layout, the scene and the painting each wait for the loop
                    QApplication.processEvents()
                cpu_ms[turn, rival, column] = 1000 * (time.thread_time() - started)
    for (name, (widget, *_)), medians in zip(rivals.items(), np.median(cpu_ms, 0), strict=True):
        row(name, *(f"{median:,.1f} ms" for median in medians))
        widget.hide()


class OwnPaper(QWidget):
    """The strip's paper and traces, without the labels around them."""

    def __init__(self, context):
        super().__init__()
        self._context, self._paper = context, PaperPicture(context)
        self.resize(_STRIP)

    def turn_to(self, measures):
        self._paper.bring_up_to_date(measures, _GAIN_MM_MV, self.font(), 1.0)
        self.update()

    def paintEvent(self, event):
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._paper.picture)


class PlottedPaper(pg.GraphicsView):
    """The same in pyqtgraph, in millimetres, but without colours for ectopic beats."""

    def __init__(self, context, *, own_grid, own_pen):
        theme = current_theme()
        super().__init__(background=theme.paper)
        self._context, self._own_grid = context, own_grid
        self.setCentralItem(box := pg.ViewBox(defaultPadding=0, invertY=True))
        self.resize(_STRIP)
        self._box, self._curves = box, []
        if not own_grid:
            for step_mm, colour in ((1, theme.grid_minor), (5, theme.grid_major)):
                box.addItem(grid := pg.GridItem(pen=colour, textPen=None))
                grid.setTickSpacing([step_mm], [step_mm])
        pen = pg.mkPen(theme.trace, width=1 if own_pen else 1.5)
        for lead in range(_LEADS):
            for shift_px in ((0, 0), *HEAVY) if own_pen else ((0, 0),):
                box.addItem(curve := pg.PlotCurveItem(pen=pen, antialias=True))
                curve.setPos(QPointF(*shift_px) / _PX_PER_MM)
                curve.setSkipFiniteCheck(True)
                self._curves.append((lead, curve))

    def drawBackground(self, painter, area):
        if self._own_grid:
            ecg_paper.draw_paper(painter, QRectF(self.rect()), _PX_PER_MM, QPointF())
        else:
            super().drawBackground(painter, area)

    def turn_to(self, measures):
        display = self._context.display
        signal = display.signal.read(measures.start, measures.stop + 1)[list(display.leads)]
        x_mm = np.arange(measures.start, measures.stop + 1) * measures.speed_mm_s / measures.fs
        for lead, curve in self._curves:
            curve.setData(x_mm, measures.baseline(lead) / _PX_PER_MM - _GAIN_MM_MV * signal[lead])
        self._box.setRange(QRectF(QPointF(x_mm[0], 0), _STRIP.toSizeF() / _PX_PER_MM))


def strip(context):
    context.display.choose(
        context.display.signal.filters, (context.display.leads * _LEADS)[:_LEADS]
    )
    fs = context.recording.fs

    def paging(paper):
        def page(turn):
            start = round(turn * 15 * fs) % (context.recording.n_samples - round(20 * fs))
            paper.turn_to(StripGeometry(*_STRIP.toTuple(), _PX_PER_MM, 25, fs, _LEADS, start))

        return paper, page

    papers = {
        "The strip's own painting": OwnPaper(context),
        "pyqtgraph: its grid and a 1.5 px pen": PlottedPaper(
            context, own_grid=False, own_pen=False
        ),
        "pyqtgraph: its grid and our doubled 1 px pen": PlottedPaper(
            context, own_grid=False, own_pen=True
        ),
        "pyqtgraph: our paper and our pen": PlottedPaper(context, own_grid=True, own_pen=True),
    }
    compare(("Paper and 3 leads, 15 s", "A page"), {n: paging(p) for n, p in papers.items()})
    imports_s = [float(subprocess.check_output([sys.executable, "-c", _IMPORT])) for _ in range(3)]
    print(f"\nImporting pyqtgraph: {1000 * np.median(imports_s):.0f} ms")


class NumberedTiles(TileGrid):
    def paint_tile(self, painter, index, area):
        painter.drawText(area, str(index))

    def is_picked(self, index):
        return False


class _NumberedDelegate(QStyledItemDelegate):
    def paint(self, painter, option, cell):
        paint_card(painter, QRectF(option.rect))
        painter.drawText(option.rect, str(cell.row()))

    def sizeHint(self, option, cell):
        return _TILE


def tiles():
    """Each turn lists one beat fewer, as after an edit. The list's model is Qt's quickest."""
    grid, view, model = NumberedTiles("Tiles", _TILE), QListView(), QStringListModel()
    view.setModel(model)
    view.setItemDelegate(_NumberedDelegate(view))
    view.setFlow(QListView.Flow.LeftToRight)
    view.setWrapping(True)
    view.setUniformItemSizes(True)
    view.setResizeMode(QListView.ResizeMode.Adjust)

    def list_in_view(count):
        model.removeRows(0, model.rowCount())
        model.insertRows(0, count)

    def actions(widget, set_count):
        widget.resize(_GRID)
        bar = widget.verticalScrollBar()

        def fill(turn):
            set_count(0)
            set_count(_BEATS - turn)

        def widen(turn):
            widget.resize(_GRID + QSize(turn % 2 * _TILE.width(), 0))
            if widget is view:
                view.doItemsLayout()  # which it would put off for a tenth of a second

        return widget, fill, lambda _: bar.setValue(bar.value() + bar.pageStep()), widen

    rivals = {
        "Our tiles, in `QTableView`": actions(grid, grid.set_count),
        "`QListView`": actions(view, list_in_view),
    }
    compare((f"{_BEATS:,} tiles", "List them", "Scroll a page", "Resize"), rivals)


def lorenz(context):
    """The record's beats again and again, each moved by a few milliseconds."""
    intervals = context.study.snapshot().intervals
    rr_ms = np.resize(1000 * intervals.rr_s, _BEATS) + np.random.default_rng(0).normal(0, 8, _BEATS)
    group = np.resize(intervals.group, _BEATS)
    points = LorenzPoints.of(np.arange(_BEATS), group, rr_ms, np.ones(_BEATS, bool), 1500)
    holder, plain, centre = QWidget(), pg.PlotWidget(), QPointF(750, 750)
    holder.resize(3 * _PLOT.width(), _PLOT.height())  # the plot takes a third of its window
    (plot := LorenzPlot(context)).setParent(holder)
    scatters = {
        group: pg.ScatterPlotItem(size=3, pen=None, brush=current_theme().groups[group])
        for group in Group
    }
    for scatter in scatters.values():
        plain.addItem(scatter)
    for widget in (plot, plain):
        widget.resize(_PLOT)

    def scatter_all(_):
        for group, scatter in scatters.items():
            scatter.setData(points.x[points.group == group], points.y[points.group == group])

    def factor(turn):
        return 1 / 1.5 if turn % 2 else 1.5

    rivals = {
        "Our plot, reduced to a grid": (
            holder,
            lambda _: plot.set_points(points),
            lambda turn: plot.zoom(factor(turn), centre),
        ),
        "pyqtgraph's scatter plot of every beat": (
            plain,
            scatter_all,
            lambda turn: plain.getViewBox().scaleBy([1 / factor(turn)] * 2, centre),
        ),
    }
    compare((f"Lorenz plot of {_BEATS:,} beats", "New points", "Zoom"), rivals, turns=10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, metavar="RECORD")
    record = parser.parse_args().record
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory(prefix="ecgviewer-benchmark-") as folder:
        os.environ["ECGVIEWER_HOME"] = folder
        start_application()
        apply_theme("light")
        with open_study(record) as study:
            study.analyze()
            settle(context := ReviewContext(study))
            strip(context)
            tiles()
            lorenz(context)
            context.close()


if __name__ == "__main__":
    main()
