"""Prepares the clinic's database, brings it up to date, and lets logins in."""

from dataclasses import dataclass

import psycopg
from psycopg import sql

from ecgviewer.core.errors import EditError, StorageError
from ecgviewer.core.product import RESOURCES
from ecgviewer.core.signature import Role, User, checked_name
from ecgviewer.workspace.shared.database import Connection, administering
from ecgviewer.workspace.shared.errors import LoginError

#: N.sql leads from version N - 1 to version N.
MIGRATIONS = RESOURCES / "schema"
#: The two keys of the advisory lock that is held while the schema changes.
_MIGRATING = (0, 1)
_NEWER = "The clinic's database is of a newer version of ecgviewer. Update to use it"


@dataclass(frozen=True)
class Admission:
    """What the server says of a login."""

    clinic_id: str
    login: str
    user: User


def latest_version() -> int:
    return max(int(file.stem) for file in MIGRATIONS.glob("*.sql"))


def migrate(address: str) -> tuple[int, int]:
    """Make all the missing steps, or none. Gives the version before, 0 for none, and after."""
    with administering(address) as connection, connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s::int, %s::int)", _MIGRATING)
        if connection.info.parameter_status("server_encoding") != "UTF8":
            raise StorageError("The database must be in UTF-8: make it with createdb -E UTF8")
        before, latest = _version(connection), latest_version()
        if before > latest:
            raise StorageError(_NEWER)
        for version in range(before + 1, latest + 1):
            connection.execute((MIGRATIONS / f"{version}.sql").read_bytes())
            connection.execute("UPDATE clinic SET schema_version = %s", [version])
    return before, latest


def admission(connection: Connection) -> Admission:
    """Refuses a login that is no user, and a schema that this release cannot work with."""
    stranger = LoginError(
        f"{connection.info.user} is not a user of this clinic. Its administrator can add them with"
        " `ecgviewer clinic user`"
    )
    try:
        version = _version(connection)
    except psycopg.errors.InsufficientPrivilege:
        raise stranger from None
    if version > latest_version():
        raise StorageError(_NEWER)
    if version < latest_version():
        state = "is of an earlier version" if version else "has not been prepared"
        raise StorageError(f"The clinic's database {state}: run `ecgviewer clinic init`")
    query = "SELECT id::text, session_user::text, name, role FROM clinic, me"
    if not (row := connection.execute(query).fetchone()):
        raise stranger
    return Admission(row[0], row[1], User(row[2], Role(row[3])))


def check_login(address: str) -> Admission:
    with administering(address) as connection:
        return admission(connection)


def set_user(address: str, login: str, user: User | None) -> None:
    """Let one of PostgreSQL's logins work in the clinic, or with None no longer."""
    right = "GRANT USAGE ON SCHEMA ecgviewer TO {}"
    with administering(address) as connection, connection.transaction():
        admission(connection)
        query = "SELECT FROM pg_roles WHERE rolname = %s AND rolcanlogin"
        if not connection.execute(query, [login]).rowcount:
            raise EditError(f"PostgreSQL has no login {login!r}: make it with createuser -P")
        connection.execute("DELETE FROM users WHERE login = %s", [login])
        if user:
            values = [login, checked_name(user.name), user.role.value]
            connection.execute("INSERT INTO users VALUES (%s, %s, %s)", values)
        else:
            right = "REVOKE USAGE ON SCHEMA ecgviewer FROM {}"
        connection.execute(sql.SQL(right).format(sql.Identifier(login)))


def users(address: str) -> list[tuple[str, User]]:
    """Each with their login."""
    with administering(address) as connection:
        admission(connection)
        rows = connection.execute("SELECT login::text, name, role FROM users ORDER BY login")
        return [(login, User(name, Role(role))) for login, name, role in rows]


def _version(connection: Connection) -> int:
    if not connection.execute("SELECT FROM pg_namespace WHERE nspname = 'ecgviewer'").rowcount:
        return 0
    return connection.execute("SELECT schema_version FROM ecgviewer.clinic").fetchall()[0][0]
