"""What the whole window shares: the workspace, the preferences and the background work."""

from contextlib import suppress

from PySide6.QtCore import QObject, Signal

from ecgviewer.core.errors import StorageError
from ecgviewer.core.signature import Role, User, login_name
from ecgviewer.ui.state.activities import Activities
from ecgviewer.ui.state.analysis_queue import AnalysisQueue
from ecgviewer.ui.state.clinic_watch import ClinicWatch
from ecgviewer.ui.state.preferences import Preferences
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.workspace import Workspace


class AppContext(QObject):
    #: With the outcome in words, when the training of a clinic model has ended.
    clinic_trained = Signal(str)
    #: The clinic's settings have changed.
    report_settings_changed = Signal()
    user_changed = Signal()
    #: In a shared clinic, another user has to log in.
    login_wanted = Signal()
    #: With the `ReviewEntry` to open.
    review_wanted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.workspace = _for_window(current_workspace())
        self.preferences = Preferences()
        with suppress(StorageError):  # reported as soon as there is something to store
            self.preferences = Preferences.read(self.workspace.settings_file)
        #: Opening files, downloads, the worklist's analyses and the training of a clinic model.
        self.activities = Activities(self)
        self.queue = AnalysisQueue(self.activities)
        self.watch = ClinicWatch(self.workspace, self)
        self.user_changed.connect(self._name_sender)
        self._name_sender()

    @property
    def user(self) -> User:
        """Who is working. The name is empty until they have said."""
        return self.workspace.user or User(self.preferences.reviewer, Role(self.preferences.role))

    @user.setter
    def user(self, user: User) -> None:
        self.preferences.reviewer, self.preferences.role = user.name, user.role.value
        self.save_preferences()
        self.user_changed.emit()

    def change_workspace(self) -> None:
        """Go over to the one that is now current. No review may be open."""
        self.queue.stop()
        self.workspace = self.watch.workspace = _for_window(current_workspace())
        self.user_changed.emit()
        self.report_settings_changed.emit()
        self.watch.look()

    def close(self) -> None:
        self.watch.close()
        self.queue.stop()
        self.activities.close()
        self.save_preferences()

    def save_preferences(self) -> None:
        with suppress(StorageError):  # a lost preference is not worth an error
            self.preferences.write(self.workspace.settings_file)

    def _name_sender(self) -> None:
        self.watch.user = self.user.name or login_name()


def _for_window(workspace: Workspace) -> Workspace:
    workspace.edits_wait = False
    return workspace
