"""The tables of a review that only grow: its audit trail, and its signed reports."""

import logging
from collections.abc import Mapping
from contextlib import closing
from datetime import datetime
from pathlib import Path

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import EditError, StorageError
from ecgviewer.core.report_layout import Form
from ecgviewer.study.storage.deeds import deed_of
from ecgviewer.study.storage.records import SignedVersion
from ecgviewer.study.storage.store import STORE_FILE, Store

AUDIT = "audit"
VERSIONS = "versions"
#: Each row names a version and a form, and has that PDF attached.
REPORTS = "reports"

_log = logging.getLogger(__name__)


class Trail:
    """Use it inside one of the store's transactions.

    A review of an earlier release has none of them. Its trail begins with the steps that it kept.
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    def entries(self, skipped: int = 0) -> list[AuditEntry]:
        """The entries in order, without the first `skipped`."""
        if not self._store.has_table(AUDIT):
            return self._of_steps()[skipped:]
        return self._store.appended(AUDIT, AuditEntry, skipped)

    def versions(self) -> list[SignedVersion]:
        """The signed versions in order, so version n is at index n - 1."""
        has_any = self._store.has_table(VERSIONS)
        return self._store.appended(VERSIONS, SignedVersion) if has_any else []

    def pdf(self, version: int, form: Form) -> bytes:
        count = len(self.versions())
        if not 1 <= version <= count:
            signed = f"its last is version {count}" if count else "it has not been signed"
            raise EditError(f"This review has no version {version}: {signed}")
        reports = self._store.appended(REPORTS, tuple[int, Form])
        return self._store.attachment(REPORTS, reports.index((version, form)) + 1)

    def add(self, *entries: AuditEntry) -> None:
        """Append entries. Call it before the steps change, since a new trail begins with them."""
        if not self._store.has_table(AUDIT):
            entries = (*self._of_steps(), *entries)
        for entry in entries:
            self._store.append(AUDIT, entry)

    def add_version(self, version: SignedVersion, pdfs: Mapping[Form, bytes]) -> None:
        self._store.append(VERSIONS, version)
        for form, pdf in pdfs.items():
            self._store.append(REPORTS, (version.signature.version, form), pdf)

    def _of_steps(self) -> list[AuditEntry]:
        return [
            entry_for(
                deed_of(self._store.step(number)), datetime.fromisoformat(step.time), step.reviewer
            )
            for number, step in enumerate(self._store.headings(), 1)
        ]


def entry_for(deed: Deed, time: datetime, user: str, version: int | None = None) -> AuditEntry:
    """That of a new step."""
    action = Action.RETRAIN if deed.subject == Subject.RETRAIN else Action.EDIT
    return AuditEntry(time, user, action, deed, version)


def note_output(folder: Path, entry: AuditEntry) -> None:
    """Add an export or a print to the trail of the review in `folder`. Any thread may call it.

    The review stays in its format. What has gone out is not called back because the workspace's
    disk is full: that is logged.
    """
    try:
        with (
            closing(Store(folder / STORE_FILE)) as store,
            store.transaction(write=True, upgrade=False),
        ):
            Trail(store).add(entry)
    except StorageError as error:
        _log.error("The audit trail lacks one %s: %s", entry.action, error)


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
