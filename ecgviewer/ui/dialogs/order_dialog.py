"""Choosing the hospital's order for a recording."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QWidget

from ecgviewer.core.order import ScheduledOrder
from ecgviewer.ui.dialogs.form import InputError, ask
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_COLUMNS = (
    ColumnHeading("Patient"),
    ColumnHeading("ID", "0000000000"),
    ColumnHeading("Born", "0000-00-00"),
    ColumnHeading("Planned", "0000-00-00"),
    ColumnHeading("Order", "0000000000"),
    ColumnHeading("For"),
)
_SIZE_PX = (780, 260)


def ask_order(
    parent: QWidget, orders: Sequence[ScheduledOrder], file: str, identifier: str
) -> ScheduledOrder | None:
    """Let the user choose an order. None is chosen for them unless the search leaves just one."""
    search = QLineEdit(placeholderText="Name, ID, birth date or order", clearButtonEnabled=True)
    table, shown = RowTable("Orders", _COLUMNS), list[ScheduledOrder]()
    table.setMinimumSize(*_SIZE_PX)
    table.placeholder = "No order matches." if orders else "The hospital's worklist is empty."

    def narrow() -> None:
        words = search.text().casefold().split()
        shown[:] = [o for o in orders if all(w in " ".join(_cells(o)).casefold() for w in words)]
        current = 0 if len(shown) == 1 and words else None
        table.set_rows(len(shown), lambda number: TableRow(_cells(shown[number])), current)

    def answer() -> ScheduledOrder:
        if table.current is None:
            raise InputError("Choose an order.")
        return shown[table.current]

    def take() -> None:
        if buttons := table.window().findChild(QDialogButtonBox):
            buttons.accepted.emit()

    search.textChanged.connect(narrow)
    search.setText(identifier if any(o.order.identifier == identifier for o in orders) else "")
    narrow()
    table.doubleClicked.connect(take)
    QShortcut(Qt.Key.Key_Down, search, table.setFocus, context=Qt.ShortcutContext.WidgetShortcut)
    explanation = f"Whose recording is {file}? Its report will be filed under this order."
    rows: list[tuple[str, QWidget]] = [("&Search", search), ("", table)]
    return ask(parent, "Take an Order", explanation, rows, answer, "Take")


def _cells(scheduled: ScheduledOrder) -> tuple[str, ...]:
    patient = scheduled.patient
    person = (patient.name, patient.identifier, patient.birth_date)
    return (*person, scheduled.day, scheduled.order.accession, scheduled.description)
