"""Keeps the window abreast of a shared clinic's server, and sends the outbox."""

import logging
import time
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, QTimer, Signal

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.ui.state.activities import ThreadTask
from ecgviewer.workspace.hospital import outbox
from ecgviewer.workspace.hospital.deliveries import Delivery
from ecgviewer.workspace.workspace import KeptReview, Workspace

#: On one computer nobody else changes anything, so it looks only to try again.
LOOK_MS = 5000
#: A report that has not arrived is tried again after this long.
RETRY_S = 60
_POLL_MS = 50
_LAST_WAIT_S = 2

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClinicNews:
    #: Why the clinic's server, or the outbox, cannot be used.
    trouble: str | None = None
    #: As in `Workspace`.
    last_change: object = None
    holders: dict[str, str] = field(default_factory=dict)
    waiting: tuple[Delivery, ...] = ()
    #: The user's own edits that another workstation's have overtaken.
    conflicts: tuple[KeptReview, ...] = ()


class ClinicWatch(QObject):
    """All that may wait for a server is done in threads."""

    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self.workspace, self.user, self.news = workspace, "", ClinicNews()
        self._looking: ThreadTask | None = None
        self._sending: ThreadTask | None = None
        self._is_wanted, self._retry_at = False, 0.0
        self._timer, self._poll = QTimer(self), QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self.look)
        self._poll.timeout.connect(self._go_on)

    def look(self) -> None:
        self._is_wanted = True
        self._poll.start()
        self._timer.start(LOOK_MS if self.workspace.user else 1000 * RETRY_S // 2)

    def send_now(self) -> None:
        self._retry_at = 0.0
        self.look()

    def close(self) -> None:
        """A report that is cut off on its way is sent again at the next start."""
        self._timer.stop()
        self._poll.stop()
        for task in filter(None, (self._looking, self._sending)):
            task.join(_LAST_WAIT_S)

    def _go_on(self) -> None:
        workspace = self.workspace
        if self._sending and self._sending.poll():
            sent, self._sending = self._sending, None
            self._retry_at = time.monotonic() + RETRY_S
            if error := sent.error():
                _log.error("The outbox cannot be sent", exc_info=error)
            else:
                self._is_wanted |= bool(sent.result)
        if self._looking and self._looking.poll():
            looked, self._looking = self._looking, None
            self._take(looked.result)
        if self._is_wanted and not self._looking:
            self._is_wanted, self._looking = False, ThreadTask(lambda _: _news_of(workspace))
        if not (self._looking or self._sending):
            self._poll.stop()

    def _take(self, news: ClinicNews) -> None:
        workspace, user = self.workspace, self.user
        is_due = time.monotonic() >= self._retry_at or not all(e.trouble for e in news.waiting)
        if news.waiting and is_due and not self._sending:
            self._sending = ThreadTask(lambda _: outbox.send_waiting(workspace, user))
        if news != self.news:
            self.news = news
            self.changed.emit()


def _news_of(workspace: Workspace) -> ClinicNews:
    try:
        workspace.refresh()
        waiting = tuple(outbox.waiting(workspace))
        kept = workspace.kept_aside() if workspace.user else []
        conflicts = tuple(each for each in kept if each.is_conflict and each.is_own)
        return ClinicNews(
            workspace.trouble, workspace.last_change(), workspace.holders(), waiting, conflicts
        )
    except EcgViewerError as error:
        return ClinicNews(str(error))
