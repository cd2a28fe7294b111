"""Says when a shared review can only be read, and when its edits wait for the server."""

from PySide6.QtCore import QTimer

from ecgviewer.study.storage.review import Sharing
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.notices import Level, Notice, NoticeBar

_LOOK_MS = 500
_TOPIC = "sharing"


class SharingNotice(QTimer):
    def __init__(self, context: ReviewContext, notices: NoticeBar) -> None:
        super().__init__(context, interval=_LOOK_MS)
        self._context, self._notices, self._shown = context, notices, Sharing()
        self.timeout.connect(self._look)
        context.closing.connect(self.stop)
        self.start()
        QTimer.singleShot(0, self, self._look)  # once the notices are a part of the page

    def _look(self) -> None:
        former, self._shown = self._shown, self._context.study.sharing
        if (sharing := self._shown) == former:
            return
        self._context.sharing_changed.emit()
        if sharing.holder:
            text = f"{sharing.holder} has this review open. You can read it, and see their edits."
        elif sharing.trouble:
            text = (
                f"{sharing.trouble}. Your edits are kept on this computer, and go to the server "
                "when it is back. Signing has to wait until then."
            )
        else:
            text = "The review is yours to edit now." if former.holder else "The server is back."
        level: Level = "info" if sharing == Sharing() else "warning"
        self._notices.post(Notice(text, level, topic=_TOPIC))
