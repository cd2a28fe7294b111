"""Time the window at 1920×1080, by real keys, and print a line of JSON for each figure.

CPU time is given too, since it alone means something on a busy machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QSize, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ecgviewer.core.labels import Group
from ecgviewer.study.edits.guided_review import Question
from ecgviewer.ui.app import start_application
from ecgviewer.ui.shell.main_window import MainWindow
from tests.support.window import (
    activate,
    answering,
    entering,
    opened,
    press,
    settle,
    turn,
    wait_until,
)

PARTS = ("launch", "frames", "edits", "answers", "template", "jobs")

_LONGEST_JOB_S = 3600
_FRAMES = 200
_TEMPLATE_BEATS = 50_000
#: The real command, which ends as soon as the strip has been painted.
_LAUNCH = """
import os, sys, time
from ecgviewer.cli.main import main
from ecgviewer.ui.strip.strip_view import Strip
paint = Strip.paintEvent
def paint_and_end(strip, event):
    paint(strip, event)
    print(time.process_time(), flush=True)
    os._exit(0)
Strip.paintEvent = paint_and_end
main(sys.argv[1:])
"""


def timed(action):
    """Seconds on the clock and of CPU time."""
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    action()
    return time.perf_counter() - wall_s, time.process_time() - cpu_s


def report(title, timings, target_ms=None, percentile=50):
    wall_ms, cpu_ms = 1000 * np.percentile(timings, percentile, axis=0)
    print(json.dumps([title, target_ms, wall_ms, cpu_ms]), flush=True)


@contextmanager
def longest_stall(title):
    """The longest wait between the ticks of a timer. Its CPU time is the window's thread's."""
    ticks = [(time.perf_counter(), time.thread_time())]
    timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append((time.perf_counter(), time.thread_time())))
    timer.start()
    yield
    turn(10)
    timer.stop()
    report(f"Longest stall during {title}", np.diff(ticks, axis=0), 100, 100)


class WindowBenchmark:
    def __init__(self, record, folder):
        self._record, self._folder = record, folder
        self.window = MainWindow(QSize(1920, 1080))
        activate(self.window)
        self.window.open_commands.open_path(record)
        wait_until(lambda: self.window.page and self.window.page.context.findings)
        if not self._context.study.analyzed:
            with longest_stall("analysis"):
                self._wait_for_jobs()
        opened(self.window)

    def launch(self):
        def once():
            started = time.perf_counter()
            command = [sys.executable, "-c", _LAUNCH, self._record]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                cpu_s = float(process.stdout.readline())
                return time.perf_counter() - started, cpu_s

        def reopen():
            press("Return")
            wait_until(lambda: self.window.page and self._context.findings)
            turn()

        report("Launch to first trace", [once() for _ in range(3)], 2000)
        timings = []
        for _ in range(3):
            press("Ctrl+W")
            timings.append(timed(reopen))
            opened(self.window)
        report("Reopen from the worklist, to labels and totals", timings, 1000)

    def frames(self):
        """A recording of two leads has its first drawn twice."""
        context = self._context
        leads = context.display.leads
        context.display.choose(context.display.signal.filters, (leads * 3)[:3])
        self.window.page.strip.setFocus()
        context.selection.go_to(context.recording.n_samples // 2)
        settle(context)

        def scroll():
            context.viewport.move_to(
                context.viewport.start + (context.viewport.stop - context.viewport.start) / 10
            )
            turn()

        for title, step in (("Paging", lambda: press("PgDown")), ("Scrolling", scroll)):
            timings = [timed(step) for _ in range(_FRAMES)]
            report(f"{title}, 3 leads, 95% of frames", timings, 16, 95)
        context.display.choose(context.display.signal.filters, leads)

    def edits(self):
        page = self.window.page
        for index in range(page.tabs.count()):
            page.tabs.setCurrentIndex(index)
            page.strip.setFocus()
            timings = []
            for _ in range(7):
                press("Shift+V")
                settle(self._context)
                timings.append(timed(lambda: self._press_and_wait("N")))
            report(f"One edit, every view updated, {page.tabs.tabText(index)} tab", timings, 50)

    def answers(self):
        """Every third disagrees with the model."""
        self._press_and_wait("Ctrl+1")
        tab, asking, foreseeing = self.window.page.tabs.currentWidget(), [], []
        while not isinstance(tab.question, Question):
            self._press_and_wait("Space" if tab.question else "O")

        def answer(key):
            press(key)
            while tab.waiting:
                QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

        for key in ("Return", "Return", "S") * 3:
            asking.append(timed(partial(answer, key)))
            foreseeing.append(timed(self._press_and_wait))
        report("An answer, until the next question", asking, 300)
        report("From then until its followers are shown", foreseeing)

    def template(self):
        study = self._context.study
        normal = [t for t in study.snapshot().templates if t.group == Group.N]
        enough = np.searchsorted(np.cumsum([len(t) for t in normal]), _TEMPLATE_BEATS) + 1
        if len(normal[:enough]) > 1:
            study.templates.merge(normal[:enough])
        largest = next(t for t in study.snapshot().templates if t.group == Group.N)
        if _TEMPLATE_BEATS < len(largest) < 2 * _TEMPLATE_BEATS:
            study.templates.split(largest, study.beats.sample[largest.indices[_TEMPLATE_BEATS:]])
        self._press_and_wait("Ctrl+3")
        labelling, undoing = [], []
        for _ in range(3):
            self._press_and_wait("Home")
            before = study.beats
            labelling.append(timed(lambda: self._press_and_wait("P")))
            count = np.count_nonzero(study.beats.symbol != before.symbol)
            undoing.append(timed(lambda: self._press_and_wait("Ctrl+Z")))
        report(f"Relabel a template of {count:,} beats as paced", labelling, 300)
        report("Undo that", undoing, 300)

    def jobs(self):
        self.window.page.strip.setFocus()
        for _ in range(20):  # fewer corrections would be no better, and be refused early
            self._press_and_wait("Shift+V", "F")
        with longest_stall("Retrain"):
            press("Ctrl+R")
            self._wait_for_jobs()
        assert self._context.study.retrained
        for title, key, name in (("export", "Ctrl+E", "out"), ("the report", "Ctrl+P", "out.pdf")):
            with answering(entering(self._folder / name)):
                press(key)
            with longest_stall(title):
                self._wait_for_jobs()
            assert (self._folder / name).exists()

    def undo_all(self):
        """The edits made here are false ones, which the next part must not learn from."""
        while self._context.study.undo():
            pass
        settle(self._context)

    @property
    def _context(self):
        return self.window.page.context

    def _press_and_wait(self, *keys):
        press(*keys)
        while self._context.busy:
            while self._context.busy:
                QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            turn()  # in which a view may ask for more

    def _wait_for_jobs(self):
        wait_until(lambda: not self._context.activities.running, _LONGEST_JOB_S)
        settle(self._context)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)"
    )
    parser.add_argument("--workspace", type=Path, help="keep the analysis here for the next run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory(prefix="ecgviewer-benchmark-") as folder:
        os.environ["ECGVIEWER_HOME"] = str(arguments.workspace or Path(folder, "workspace"))
        start_application()
        benchmark = WindowBenchmark(arguments.record.absolute(), Path(folder))
        for part in arguments.parts or PARTS:
            getattr(benchmark, part)()
            benchmark.undo_all()
        benchmark.window.close()


if __name__ == "__main__":
    main()
