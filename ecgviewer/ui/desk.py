"""What outlasts any one review while the window is open."""

from contextlib import suppress

from PySide6.QtCore import QObject, Signal

from ecgviewer.core.errors import StorageError
from ecgviewer.ui.jobs import Jobs
from ecgviewer.ui.preferences import Preferences
from ecgviewer.ui.worklist.queue import AnalysisQueue
from ecgviewer.workspace.workspace import Workspace


class Desk(QObject):
    #: With the outcome in words, when the training of a clinic model has ended.
    clinic_trained = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.workspace = Workspace()
        self.preferences = Preferences()
        with suppress(StorageError):  # reported as soon as there is something to store
            self.preferences = Preferences.read(self.workspace.settings_file)
        #: Opening files, downloads, the worklist's analyses and the training of a clinic model.
        self.jobs = Jobs(self)
        self.queue = AnalysisQueue(self.jobs)

    def close(self) -> None:
        self.queue.stop()
        self.jobs.close()
        self.save_preferences()

    def save_preferences(self) -> None:
        with suppress(StorageError):  # a lost preference is not worth an error
            self.preferences.write(self.workspace.settings_file)
