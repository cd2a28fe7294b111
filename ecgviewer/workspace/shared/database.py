"""One connection to the clinic's server, which comes back by itself and never hangs."""

import socket
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psycopg
from psycopg import pq
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from ecgviewer.core.errors import StorageError
from ecgviewer.workspace.shared.errors import LoginError, OfflineError

Connection = psycopg.Connection[tuple[Any, ...]]
T = TypeVar("T")

#: The server has gone away if a small request takes longer. One that is only busy must not count
#: so, since a workstation with no server edits without the lock.
ANSWER_TIMEOUT_S = 20.0
#: For a request that carries an analysis or a model.
TRANSFER_TIMEOUT_S = 600.0

#: So long does a caller who is in a hurry wait for a new connection.
_GLANCE_S = 0.05
#: With these, each side notices within 20 s that the other has died, which frees its locks.
_CLIENT_OPTIONS: dict[str, Any] = {
    "application_name": "ecgviewer",
    "client_encoding": "UTF8",
    "connect_timeout": 15,
    "keepalives_idle": 10,
    "keepalives_interval": 2,
    "tcp_user_timeout": 20_000,
}
_SESSION = """
    SET search_path = ecgviewer; SET synchronous_commit = on;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 5;
    SET tcp_user_timeout = 20000; SET idle_in_transaction_session_timeout = '2min'
"""
_SECRETS = ("password", "sslpassword")


class Database:
    """Any thread may use it, one at a time."""

    def __init__(self, address: str) -> None:
        self._address = address
        #: Held through each request. A caller may hold it through several.
        self.turn = threading.RLock()
        self._connection: Connection | None = None
        self._attempt: Future[Connection] | None = None
        self._watchdog: threading.Timer | None = None
        #: Whether the last try ran out of time, so that the next one would be slow too.
        self.is_silent = False
        #: Why the last request found no server; None if it did.
        self.trouble: str | None = None

    def run(self, request: Callable[[Connection], T], *, patient: bool = False) -> T:
        """Call `request`, and once more on a new connection if the old one had been cut.

        Once the server is known to be away, only a `patient` caller waits to see if it is back.
        """
        with self.turn:
            if self._connection:
                with suppress(OfflineError):
                    return self._attempted(request, self._connection)
                patient = patient or not self.is_silent
            self._connection = self._connected(patient or not self.trouble)
            return self._attempted(request, self._connection)

    def rows(self, query: str, *values: Any, patient: bool = False) -> list[tuple[Any, ...]]:
        """Run one statement."""

        def request(connection: Connection) -> list[tuple[Any, ...]]:
            cursor = connection.execute(query, values, binary=True)
            return cursor.fetchall() if cursor.description else []

        return self.run(request, patient=patient)

    def allow(self, timeout_s: float) -> None:
        """Give the request that is running so long from now."""
        assert self._connection
        if self._watchdog:
            self._watchdog.cancel()
        self._watchdog = threading.Timer(timeout_s, self._cut, [self._connection])
        self._watchdog.daemon = True
        self._watchdog.start()

    def close(self) -> None:
        with self.turn:
            if self._connection:
                self._connection.close()
            self._connection = self._attempt = None

    def _attempted(self, request: Callable[[Connection], T], connection: Connection) -> T:
        self.is_silent = False
        self.allow(ANSWER_TIMEOUT_S)
        try:
            answer = request(connection)
        except psycopg.Error as error:
            if not connection.closed:
                raise refusal(error) from error
            self._connection, self.trouble = None, "The clinic's server does not answer"
            raise OfflineError(self.trouble) from error
        finally:
            assert self._watchdog
            self._watchdog.cancel()
        self.trouble = None
        return answer

    def _cut(self, connection: Connection) -> None:
        """Break the connection. A frozen server still answers TCP, so libpq would wait for ever."""
        self.is_silent = True
        with (
            suppress(OSError, psycopg.Error),
            socket.socket(fileno=socket.dup(connection.fileno())) as line,
        ):
            line.shutdown(socket.SHUT_RDWR)

    def _connected(self, patient: bool) -> Connection:
        attempt = self._attempt
        is_stale = attempt and attempt.done() and attempt.exception()
        if attempt is None or is_stale:
            attempt = self._attempt = _in_background(self._address)
            wait([attempt], _GLANCE_S)
        if not (patient or attempt.done()):
            raise OfflineError(self.trouble)
        self._attempt = None
        try:
            return attempt.result()
        except (OfflineError, LoginError) as error:
            self.trouble = str(error)
            self.is_silent = isinstance(error.__cause__, psycopg.errors.ConnectionTimeout)
            raise


def connect(address: str) -> Connection:
    options = make_conninfo("", **(_CLIENT_OPTIONS | parts_of(address)))
    try:
        connection = psycopg.connect(options, autocommit=True)
        connection.execute(_SESSION)
    except psycopg.Error as error:
        is_silent = isinstance(error, psycopg.errors.ConnectionTimeout)
        if is_silent or pq.PGconn.ping(options.encode()) in (pq.Ping.REJECT, pq.Ping.NO_RESPONSE):
            raise OfflineError("The clinic's server does not answer") from error
        reason = str(error).splitlines()[0].split("failed: ", 2)[-1].removeprefix("FATAL:").strip()
        raise LoginError(f"The clinic's server refuses the login: {reason}") from error
    weakref.finalize(connection, connection.pgconn.finish)
    return connection


def needs_password(address: str) -> bool:
    """Whether the server asks for one, and libpq has found none in its usual places."""
    try:
        connect(address).close()
    except StorageError as error:
        attempt = getattr(error.__cause__, "pgconn", None)
        return bool(attempt and attempt.needs_password)
    return False


@contextmanager
def administering(address: str) -> Iterator[Connection]:
    """A connection for one command, with no limit on its time."""
    try:
        with connect(address) as connection:
            yield connection
    except psycopg.Error as error:
        raise refusal(error) from error


def refusal(error: psycopg.Error) -> StorageError:
    reason = error.diag.message_primary or str(error).partition("\n")[0]
    return StorageError(f"The clinic's server refuses: {reason}")


def parts_of(address: str) -> dict[str, Any]:
    try:
        return conninfo_to_dict(address)
    except (psycopg.Error, ValueError):  # its words may quote the password
        raise StorageError(
            "The clinic's address is not of the form postgresql://LOGIN@HOST/DATABASE"
        ) from None


def with_parts(address: str, **parts: str) -> str:
    """An empty part is left as it is."""
    return make_conninfo("", **(parts_of(address) | {k: v for k, v in parts.items() if v}))


def without_password(address: str) -> str:
    return make_conninfo("", **{k: v for k, v in parts_of(address).items() if k not in _SECRETS})


def _in_background(address: str) -> Future[Connection]:
    attempt = Future[Connection]()

    def work() -> None:
        try:
            attempt.set_result(connect(address))
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return attempt
