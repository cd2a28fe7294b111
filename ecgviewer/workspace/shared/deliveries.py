"""`Deliveries` on the clinic's server, so that any workstation can send what another signed."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime

from ecgviewer.workspace.hospital.deliveries import Delivery
from ecgviewer.workspace.hospital.servers import Route
from ecgviewer.workspace.shared.database import Database
from ecgviewer.workspace.shared.worklist_lines import searchable

#: The two keys of the advisory lock that the sender holds.
_SENDING = (0, 2)
_WAITING = """
    SELECT r.review, r.version, coalesce(trouble, '') FROM reports r
    LEFT JOIN deliveries d ON (d.review, d.version, d.route) = (r.review, r.version, %s)
    WHERE signed >= %s AND (d.review IS NULL OR trouble IS NOT NULL)
        AND NOT EXISTS (SELECT FROM reports WHERE review = r.review AND version > r.version)
    ORDER BY signed
"""


@dataclass(frozen=True, repr=False)
class SharedDeliveries:
    _address: str
    _database: Database

    def waiting(self, route: Route, since: datetime) -> list[Delivery]:
        rows = self._database.rows(_WAITING, route.value, since)
        return [Delivery(review, version, route, trouble) for review, version, trouble in rows]

    def note(self, delivery: Delivery) -> None:
        self._database.rows(
            "INSERT INTO deliveries VALUES (%s, %s, %s, %s)"
            " ON CONFLICT (review, version, route) DO UPDATE SET trouble = excluded.trouble",
            delivery.review_id,
            delivery.version,
            delivery.route.value,
            delivery.trouble and searchable(delivery.trouble),
            patient=True,
        )

    @contextmanager
    def turn(self) -> Iterator[bool]:
        with closing(Database(self._address)) as own:
            ((is_free,),) = own.rows("SELECT pg_try_advisory_lock(%s::int, %s::int)", *_SENDING)
            yield is_free
            own.rows("SELECT pg_advisory_unlock_all()")  # the session itself ends a moment later
