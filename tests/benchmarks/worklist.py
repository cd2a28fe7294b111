"""The worklist of a busy computer: `python -m tests.benchmarks.worklist [REVIEWS]`."""

import os
import shutil
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication

from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Patient
from ecgviewer.study.storage.review import ENTRY
from ecgviewer.study.storage.store import STORE_FILE, Store
from ecgviewer.ui.shell.main_window import MainWindow
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.benchmarks.tables import against, row, table

_MOST_MS = 1000
_RECORDINGS_A_PATIENT = 2


def fill(workspace, count):
    """Copies of one analysed review, each with a patient and a path of its own."""
    with open_in(workspace, workspace.demo()) as study:
        study.analyze()
        study.set_patient(name="Test Patient")
        entry = study._review.entry
    for number in range(1, count):
        folder = workspace.review_folder(f"{number:032x}")
        shutil.copytree(study.folder, folder, ignore=shutil.ignore_patterns("*.npz"))
        patient = number // _RECORDINGS_A_PATIENT
        notes = Notes(Patient(f"Patient {patient}", f"T-{patient}", "1950-01-02", "female"))
        with closing(Store(folder / STORE_FILE)) as store:
            store._connection.execute("PRAGMA synchronous = OFF")
            with store.transaction(write=True):
                store.put_document("notes", notes)
                store.put_document(ENTRY, replace(entry, path=f"/recordings/{number}/rec.hea"))
    time.sleep(2)  # until the index trusts the files' times


def timed(title, work, most_ms=_MOST_MS):
    started, cpu_started = time.perf_counter(), time.process_time()
    work()
    QApplication.processEvents()
    ms, cpu_ms = 1000 * (time.perf_counter() - started), 1000 * (time.process_time() - cpu_started)
    row(title, against(ms, most_ms, " ms") if most_ms else f"{ms:,.0f} ms", f"{cpu_ms:,.0f} ms")


def main(count):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication(["ecgviewer"])
    fill(Workspace(), count)
    table(f"The worklist with {count:,} reviews", "Time", "CPU time")
    timed("Build the index, once after an upgrade", Workspace().reviews, None)
    window = MainWindow(QSize(1366, 768))
    page = window.start_page
    timed("Open, in a new window", window.show)
    assert len(page.table.shown) == count
    timed("Search, the first key", lambda: page.search.setText("t"))
    timed("Search, a later key", lambda: page.search.setText("t-1"))
    assert 0 < len(page.table.shown) < count
    with open_in(Workspace(), Workspace().demo()) as study:
        timed("Enter a known identifier", lambda: study.set_patient(name="", identifier="T-7"))
    timed("Come back from a review", page.reload)
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["ECGVIEWER_HOME"] = str(Path(scratch, "workspace"))
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
