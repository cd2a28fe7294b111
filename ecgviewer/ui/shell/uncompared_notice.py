"""Keeps in sight a wide rhythm that the analysis could not compare with a conducted beat."""

from collections.abc import Callable

from PySide6.QtCore import QObject

from ecgviewer.findings.words.main_findings import uncompared_finding
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.notices import Notice, NoticeBar

_TOPIC = "uncompared"


class UncomparedNotice(QObject):
    """Warns of a wide rhythm until it is named. Once dismissed, it returns only with other news."""

    def __init__(
        self, context: ReviewContext, notices: NoticeBar, ask: Callable[[], object]
    ) -> None:
        """`ask` shows the question about it."""
        super().__init__(notices)
        self._context, self._notices, self._ask = context, notices, ask
        self._told = ""
        context.findings_ready.connect(self._update)

    def _update(self) -> None:
        assert self._context.findings
        finding = uncompared_finding(self._context.findings.summary)
        text = finding.text if finding else ""
        if not text:
            self._notices.withdraw(_TOPIC)
        elif text != self._told:
            self._notices.post(Notice(text, "warning", (("Name the R&hythm", self._ask),), _TOPIC))
        self._told = text
