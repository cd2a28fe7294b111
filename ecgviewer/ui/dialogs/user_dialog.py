"""Asking who is working."""

from PySide6.QtWidgets import QComboBox, QLineEdit, QToolBar, QWidget

from ecgviewer.core.errors import EditError
from ecgviewer.core.signature import Role, User, checked_name
from ecgviewer.ui.dialogs.form import InputError, ask
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.controls import STRETCH, button, named, row
from ecgviewer.ui.widgets.plain_text import plain_label

_EXPLANATION = "Your name is stored with all that you do, and printed in the reports that you sign."
_ROLES = {Role.PHYSICIAN: "Physician: reads and signs", Role.TECHNICIAN: "Technician: pre-reads"}
_NAME_PX = 220


class _Fields:
    def __init__(self, user: User) -> None:
        self.name = named(QLineEdit(user.name, placeholderText="Your name and title"), "Name")
        self.name.selectAll()
        self.role = named(QComboBox(), "Role")
        for role, text in _ROLES.items():
            self.role.addItem(text, role.value)
        self.role.setCurrentIndex(self.role.findData(user.role.value))

    def user(self) -> User:
        try:
            return User(checked_name(self.name.text()), Role(self.role.currentData()))
        except EditError as error:
            raise InputError(f"{error}.") from error


def ask_user(parent: QWidget, app: AppContext) -> bool:
    """False if the question is cancelled. In a shared clinic, the login says who is working."""
    if app.workspace.user:
        app.login_wanted.emit()
        return False
    fields = _Fields(app.user)
    rows: list[tuple[str, QWidget]] = [("&Name", fields.name), ("&Role", fields.role)]
    if user := ask(parent, "Who Is Working?", _EXPLANATION, rows, fields.user):
        app.user = user
    return user is not None


class UserBar(QToolBar):
    """Asks without holding up an urgent recording, and goes once there is an answer."""

    def __init__(self, app: AppContext) -> None:
        super().__init__(movable=False)
        self.toggleViewAction().setVisible(False)
        self._app, self._fields = app, _Fields(app.user)
        self._fields.name.setMinimumWidth(_NAME_PX)
        self._fields.name.returnPressed.connect(self._answer)
        self._remark = plain_label(_EXPLANATION, "muted")
        parts = (self._fields.name, self._fields.role, button("OK", "", self._answer))
        layout = row(plain_label("Who is working?", "hint"), *parts, self._remark, STRETCH)
        layout.setContentsMargins(8, 2, 8, 2)
        self.addWidget(holder := QWidget())
        holder.setLayout(layout)
        app.user_changed.connect(self.hide)

    def _answer(self) -> None:
        try:
            self._app.user = self._fields.user()
        except InputError as error:
            self._remark.setText(str(error))
