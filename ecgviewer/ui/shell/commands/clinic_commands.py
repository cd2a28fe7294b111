"""Joining and leaving a shared clinic, the hospital's servers, and what is heard of them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.ui.dialogs.hospital_dialog import ask_servers
from ecgviewer.ui.dialogs.login_dialog import ask_login
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.shell.commands.open_commands import OpenCommands
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.menu_entries import add
from ecgviewer.ui.widgets.notices import Notice, NoticeBar
from ecgviewer.workspace.shared.membership import leave
from ecgviewer.workspace.workspace import KeptReview

_LEAVING = (
    "Work on this computer alone again? The clinic keeps its reviews, and you will see those that "
    "this computer had before it joined."
)


class ClinicCommands:
    def __init__(
        self,
        app: AppContext,
        window: QWidget,
        open_commands: OpenCommands,
        notices: Callable[[], NoticeBar],
    ) -> None:
        """`notices` gives those of the page on screen."""
        self._app, self._window, self._open, self._notices = app, window, open_commands, notices
        self._told: set[object] = set()
        self.menu = menu = QMenu("Servers", window)
        self._join = add(menu, "&Join a Shared Clinic…", partial(self._log_in, joining=True))
        self._leave = add(menu, "&Leave the Shared Clinic…", self._ask_to_leave)
        add(menu, "&Hospital Servers…", self._ask_servers)
        self._send = add(menu, "&Send the Outbox Now", app.watch.send_now)
        app.login_wanted.connect(partial(self._log_in, joining=False))
        app.watch.changed.connect(self._tell)
        self._update()

    def _update(self) -> None:
        is_shared = self._app.workspace.user is not None
        self._join.setText("Shared &Clinic…" if is_shared else "&Join a Shared Clinic…")
        self._leave.setVisible(is_shared)
        self._send.setEnabled(bool(self._app.watch.news.waiting))

    def _log_in(self, *, joining: bool) -> None:
        try:
            if ask_login(self._window, joining=joining):
                self._change_workspace()
        except EcgViewerError as error:
            self._notices().post_error(str(error))

    def _ask_to_leave(self) -> None:
        if confirm(self._window, "Leave the Shared Clinic", _LEAVING, "Leave"):
            leave()
            self._change_workspace()

    def _change_workspace(self) -> None:
        self._open.worklist_wanted.emit()
        self._app.change_workspace()
        self._update()

    def _ask_servers(self) -> None:
        if ask_servers(self._window, self._app.workspace):
            self._app.report_settings_changed.emit()
            self._app.watch.send_now()

    def _tell(self) -> None:
        """Once of each conflict, and of each reason why reports wait."""
        news, notices = self._app.watch.news, self._notices()
        self._update()
        for kept in news.conflicts:
            if kept.id not in self._told:
                notices.post(self._conflict_notice(kept))
        troubles = [each.trouble for each in news.waiting if each.trouble]
        if not troubles:
            notices.withdraw("outbox")
        elif new := [trouble for trouble in troubles if trouble not in self._told]:
            text = f"A signed report waits in the outbox, and is tried again each minute. {new[0]}."
            offers = (("Try &Now", self._app.watch.send_now),)
            notices.post(Notice(text, "warning", offers, topic="outbox"))
        self._told = {*troubles, *(kept.id for kept in news.conflicts)}

    def _conflict_notice(self, kept: KeptReview) -> Notice:
        whose = (kept.entry.patient or kept.entry.path.name) if kept.entry else "a recording"
        text = (
            f"Somebody else changed the review of {whose} while you had no server. Theirs is in "
            "force, and yours is kept aside in the worklist. Whichever you choose, both are kept."
        )
        offers = (
            ("Use &Mine", partial(self._open.bring_back, kept)),
            ("Use &Theirs", partial(self._settle, kept)),
        )
        return Notice(text, "warning", offers, topic=kept.id)

    def _settle(self, kept: KeptReview) -> None:
        try:
            self._app.workspace.leave_aside(kept)
        except EcgViewerError as error:
            self._notices().post_error(str(error))
