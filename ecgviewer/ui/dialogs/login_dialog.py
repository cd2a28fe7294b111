"""Joining a shared clinic, and logging in to it with PostgreSQL's own login."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.core.libraries import require
from ecgviewer.ui.dialogs.file_choosers import choose_folder
from ecgviewer.ui.dialogs.form import InputError, ask
from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.widgets.controls import button, named, row
from ecgviewer.workspace.current import workspace_of
from ecgviewer.workspace.shared.membership import Membership

_PASSWORD_NOTE = "Your password is not stored, so it is asked for at each start."
_JOINING = (
    "In a shared clinic, all workstations have the same worklist, reviews and reports. Your "
    f"administrator has these details. {_PASSWORD_NOTE}"
)
#: libpq's names for the parts of an address, each with its caption.
_SERVER = {"host": "&Server", "port": "P&ort", "dbname": "&Database"}
_LOGIN = {"user": "&Login", "password": "&Password"}


def log_in_at_start() -> bool:
    """Ask for a login if this workstation's clinic needs one. False if the user gives up."""
    membership = Membership.read()
    if not membership.address:
        return True
    require("psycopg", "A shared clinic")
    from ecgviewer.workspace.shared.database import parts_of

    with suppress(StorageError):
        # With no server, the password is still needed for when that is back.
        if not workspace_of(membership).trouble or "password" in parts_of(membership.address):
            return True
    apply_theme("system")
    return ask_login(None, joining=False)


def ask_login(parent: QWidget | None, *, joining: bool) -> bool:
    """Whether `current_workspace` is now the clinic's, under the login that was entered."""
    require("psycopg", "A shared clinic")
    from ecgviewer.workspace.shared.database import parts_of, with_parts, without_password

    known = Membership.read()
    address = without_password(known.address)
    captions = _SERVER | _LOGIN if joining else _LOGIN
    fields = {part: QLineEdit(parts_of(address).get(part, "")) for part in captions}
    fields["password"].setEchoMode(QLineEdit.EchoMode.Password)
    rows: list[tuple[str, QWidget]] = [(captions[part], each) for part, each in fields.items()]
    recordings = named(QLineEdit(known.recordings), "Folder of recordings")
    if joining:
        fields["port"].setPlaceholderText("5432")
        rows.append(("&Recordings", _with_chooser(recordings)))

    def answer() -> bool:
        parts = {part: field.text().strip() for part, field in fields.items()}
        parts["password"], folder = fields["password"].text(), recordings.text().strip()
        if joining and not (parts["host"] and parts["dbname"] and Path(folder).is_absolute()):
            raise InputError("Enter the server, its database, and the folder of recordings.")
        try:
            membership = Membership(with_parts(address, **parts), folder)
            workspace_of(membership)
            if joining or Membership.is_stored():
                membership.store()
        except EcgViewerError as error:
            raise InputError(f"{error}.") from error
        membership.use()
        return True

    if joining:
        return bool(ask(parent, "Join a Shared Clinic", _JOINING, rows, answer, "Join"))
    first = fields["password" if fields["user"].text() and not parent else "user"]
    return bool(ask(parent, "Log In to the Clinic", _PASSWORD_NOTE, rows, answer, "Log In", first))


def _with_chooser(field: QLineEdit) -> QWidget:
    def choose() -> None:
        if folder := choose_folder(field, "The Clinic's Recordings", field.text()):
            field.setText(str(folder))

    holder, chooser = (
        QWidget(),
        button("Choose…", "The shared folder, as it is reached here", choose),
    )
    chooser.setAutoDefault(False)
    holder.setLayout(row(field, chooser))
    holder.setFocusProxy(field)
    return holder
