"""Takes the patient and the order from the hospital's worklist."""

from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.errors import StorageError
from ecgviewer.core.libraries import require
from ecgviewer.core.order import ScheduledOrder
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.patient_edits import ClashError
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.dialogs.order_dialog import ask_order
from ecgviewer.ui.state.activities import Activity, ThreadTask
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add
from ecgviewer.workspace.hospital.servers import Servers, TooManyOrdersError

_ASKING = "Asking for orders"


class OrderCommand:
    """Takes the patient from a hospital's order, where a worklist has been set up."""

    def __init__(self, context: ReviewContext, app: AppContext, page: QWidget, menu: QMenu) -> None:
        self._context, self._app, self._page = context, app, page
        self.action = context.take_order = add(menu, "Take an Order…", self._ask, "Ctrl+I")
        app.report_settings_changed.connect(self._update)
        context.closing.connect(lambda: app.report_settings_changed.disconnect(self._update))
        self._update()

    def _update(self) -> None:
        self._servers = Servers()
        with suppress(StorageError):  # the worklist reports it
            self._servers = Servers.read(self._app.workspace.root)
        self.action.setVisible(self._servers.orders is not None)

    def _ask(self) -> None:
        self._update()
        activities, servers = self._context.activities, self._servers
        identifier = self._context.study.notes.patient.identifier
        if not activities.find(_ASKING):
            task = ThreadTask(lambda _: _orders(servers, identifier))
            activities.start(Activity(task, _ASKING, self._choose))

    def _choose(self, orders: list[ScheduledOrder]) -> None:
        context = self._context
        present = context.study.notes.patient
        if not (
            chosen := ask_order(self._page, orders, context.recording.path.name, present.identifier)
        ):
            return
        ordered = chosen.patient
        if present.differs_from(ordered) or present.key not in ("", ordered.key):
            question = (
                f"This recording is of {present.name} {present.identifier}, and the order is for "
                f"{ordered.name} {ordered.identifier}. Take the order's patient in their place?"
            )
            if not confirm(self._page, "Another Patient", " ".join(question.split()), "Take"):
                return
        context.editor.run(partial(self._take, chosen))

    def _take(self, chosen: ScheduledOrder) -> Change | None:
        edits = self._context.study.patient
        try:
            return edits.take_order(chosen)
        except ClashError as clash:
            question = f"{clash}. Is the order right, so that it is {chosen.patient.name}'s?"
            if confirm(self._page, "Another Patient", question, "Take"):
                return edits.take_order(chosen, overrule=True)
        return None


def _orders(servers: Servers, identifier: str) -> list[ScheduledOrder]:
    require("pynetdicom", "Taking an order")
    from ecgviewer.workspace.hospital.dicom import find_orders

    if servers.orders is None:
        return []
    find = partial(find_orders, servers.orders, servers.own_title, servers.modality)
    if identifier:
        with suppress(TooManyOrdersError):
            return find()
    return find(identifier)
