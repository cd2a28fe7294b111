"""A shared clinic on a real server: `python -m tests.benchmarks.clinic DAY.hea`."""

import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication

from ecgviewer.core.notes import Stage, Status
from ecgviewer.core.patient import Patient
from ecgviewer.ui.shell.main_window import MainWindow
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.shared.errors import HeldError
from ecgviewer.workspace.shared.moving import move_in
from ecgviewer.workspace.shared.worklist_lines import columns_of
from ecgviewer.workspace.workspace import Workspace
from tests.benchmarks.tables import row, table
from tests.benchmarks.worklist import timed
from tests.support.clinic import PHYSICIAN, TECHNICIAN, empty_database, label, labelled
from tests.support.recording_files import write_wfdb
from tests.support.servers import Postgres
from tests.support.window import wait_until

REVIEWS = 50_000
WORKSTATIONS = 10
EDITS = 50
_UNFINISHED = 300
_OPENING_MS = 3000
_KEY_GAP_S = 0.1


def sit_at(folder, address):
    os.environ.update(ECGVIEWER_HOME=str(folder), ECGVIEWER_CLINIC=address)


def edit_times(day, own, clinic):
    """The same edits of the same review, in turns."""
    table("An edit in a day, median", "On one computer", "In a shared clinic")
    for title, waits in (("In the window", False), ("In a script", True)):
        clinic.edits_wait = waits
        with open_in(own, day) as alone, open_in(clinic, day) as shared:
            times = {alone: [], shared: []}
            for beat in range(waits, 500 * EDITS, 500):
                for study, taken in times.items():
                    started = time.perf_counter()
                    label(study, beat)
                    taken.append(1000 * (time.perf_counter() - started))
                    time.sleep(_KEY_GAP_S)
            assert not shared.sharing.trouble
        row(title, *(f"{np.median(taken):.0f} ms" for taken in times.values()))


def fill(connection, entry):
    """Lines of the worklist, which reads nothing else of a review."""
    names = ", ".join(["id", "format", "last_write", "last_edit", *columns_of(entry)])
    with connection.cursor().copy(f"COPY ecgviewer.reviews ({names}) FROM STDIN") as rows:
        for number in range(1, REVIEWS):
            other = replace(
                entry,
                id=f"{number:032x}",
                path=Path(f"{number}/rec.hea"),
                person=Patient(f"Patient {number // 2}", f"T-{number // 2}", "1950-01-02"),
                contents=replace(entry.contents, samples=f"{number:032x}"),
            )
            if number > _UNFINISHED:
                other = replace(other, status=Status.FINISHED, stage=Stage.SIGNED, versions=1)
            rows.write_row([other.id, 3, number, number, *columns_of(other).values()])
    connection.execute("VACUUM ANALYZE")


def window_times(day):
    windows = []

    def start():
        windows.append(MainWindow(QSize(1366, 768)))
        windows[0].show()

    def open_day():
        windows[0].open_commands.open_path(day)
        wait_until(lambda: windows[0].page and windows[0].page.context.findings)

    table(f"A new workstation, with {REVIEWS:,} reviews on the server", "Time", "CPU time")
    timed("Log in, and open the worklist", start)
    page = windows[0].start_page
    assert len(page.table.shown) == current_workspace().most_lines
    timed("Search, the first key", lambda: page.search.setText("t"))
    timed("Search for one patient", lambda: page.search.setText("t-24321"))
    assert len(page.table.shown) == 2
    timed("Open a day that another workstation analysed", open_day, _OPENING_MS)
    assert len(labelled(windows[0].page.context.study)) >= EDITS
    windows[0].close()


def work_at(folder, address, common, start):
    """Edit a review of its own, and the one that all have whenever that is free."""
    sit_at(folder, address)
    folder.mkdir()
    own = write_wfdb(folder, np.sin(np.arange(50_000) / (9 + int(folder.name)))[None])
    taken, won = [], []
    with open_in(current_workspace(), own) as study:
        start.wait()
        for number in range(EDITS):
            started = time.perf_counter()
            study.insert(200 * (number + 1), "E")
            taken.append(1000 * (time.perf_counter() - started))
            assert not study.sharing.trouble
            if number % 10 == 0:
                with open_in(current_workspace(), common) as other, suppress(HeldError):
                    other.insert(sample := 40 * (10 * number + int(folder.name) + 1), "E")
                    won.append(sample)
    return own, taken, won


def all_at_once(folder, address):
    (folder := folder / "desks").mkdir()
    common = write_wfdb(folder, np.sin(np.arange(50_000) / 7)[None])
    spawning = multiprocessing.get_context("spawn")
    with spawning.Manager() as manager, ProcessPoolExecutor(WORKSTATIONS, spawning) as desks:
        start = manager.Barrier(WORKSTATIONS)
        jobs = [
            desks.submit(work_at, folder / str(n), address, common, start)
            for n in range(WORKSTATIONS)
        ]
        paths, taken, won = zip(*(job.result() for job in jobs), strict=True)
    lost, won = 0, {sample for each in won for sample in each}
    for path in paths:
        with open_in(current_workspace(), path) as study:
            lost += EDITS - len(study.beats)
    with open_in(current_workspace(), common) as study:
        lost += len(won ^ set(study.beats.sample.tolist()))
    assert not current_workspace().kept_aside()
    table(f"{WORKSTATIONS} workstations at once", "Edits", "Lost", "Median", "95th percentile")
    edits = f"{WORKSTATIONS * EDITS:,} of their own, {len(won)} of the common one"
    row("No error", edits, str(lost), *(f"{ms:.0f} ms" for ms in np.percentile(taken, [50, 95])))


def main(day, folder, postgres):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application, database = QApplication(["ecgviewer"]), empty_database(postgres)
    with open_in(own := Workspace(), day) as study:
        if not study.analyzed:
            study.analyze()
    own = Workspace(shutil.copytree(own.root, folder / "alone"))
    sit_at(folder / "first", postgres.url(database, TECHNICIAN))
    assert [outcome for _, outcome in move_in(own, current_workspace())] == ["moved in"]
    edit_times(day, own, current_workspace())
    with postgres.connect(database) as connection:
        fill(connection, current_workspace().reviews()[0])
    sit_at(folder / "second", postgres.url(database, PHYSICIAN))
    window_times(day)
    all_at_once(folder, postgres.url(database, TECHNICIAN))
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, closing(Postgres(fsync="on")) as server:
        os.environ.setdefault("ECGVIEWER_HOME", str(Path(scratch, "workspace")))
        main(Path(sys.argv[1]), Path(scratch), server)
