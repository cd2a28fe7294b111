"""Makes a working copy and the server agree, whichever of them is ahead."""

import hashlib
import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import astuple, dataclass, field
from enum import Enum, auto
from typing import Any

from psycopg import sql

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import StorageError
from ecgviewer.core.report_layout import Form
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import MODEL_ROLE_FILE
from ecgviewer.study.storage.reminders import Triage, read_reminder, write_reminder
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION
from ecgviewer.study.storage.trail import AUDIT, REPORTS, VERSIONS, Trail, now
from ecgviewer.workspace.shared.database import TRANSFER_TIMEOUT_S, Connection, Database
from ecgviewer.workspace.shared.kept_aside import keep
from ecgviewer.workspace.shared.working_copy import Tip, WorkingCopy
from ecgviewer.workspace.shared.worklist_lines import as_json, columns_of, entry_of
from ecgviewer.workspace.worklist import ReviewEntry, entry_in

NEWER_REVIEW = "This review was saved by a newer version of ecgviewer. Update to open it"
#: Each is lost only to a write that comes in its very midst.
_ATTEMPTS = 5
#: More than this may take longer than a small request is given.
_SMALL_BYTES = 1 << 20
_ANALYSES = "[0-9a-f]" * 16 + ".npz"

_STANDING = """
    SELECT last_write, last_edit, format, model_role, coalesce(has_findings, true),
        EXISTS (SELECT FROM edits WHERE review = id AND edit = %s),
        ARRAY (SELECT name FROM review_files WHERE review = id),
        (SELECT count(*) FROM audit WHERE review = id),
        (SELECT count(*) FROM reports WHERE review = id)
    FROM reviews WHERE id = %s
"""
_PUT_PARTS = """
    WITH given (name, content) AS (SELECT * FROM unnest(%(names)s::text[], %(contents)b::bytea[])),
    noted AS (INSERT INTO edits VALUES (%(id)s, %(edit)s) ON CONFLICT DO NOTHING),
    gone AS (
        DELETE FROM parts WHERE review = %(id)s AND CASE WHEN %(whole)s
            THEN name <> ALL (%(names)s)
            ELSE name IN (SELECT name FROM given WHERE content IS NULL) END
    )
    INSERT INTO parts SELECT %(id)s, name, content FROM given WHERE content IS NOT NULL
    ON CONFLICT (review, name) DO UPDATE SET content = excluded.content
"""
_ADD_AUDIT = """
    INSERT INTO audit (review, origin, action, entry)
    SELECT %(id)s, origin, entry_action, entry
    FROM unnest(%(origins)s::text[], %(actions)s::text[], %(entries)s::text[])
        WITH ORDINALITY AS given(origin, entry_action, entry, number)
    WHERE NOT EXISTS (SELECT FROM audit WHERE review = %(id)s AND audit.origin = given.origin)
    ORDER BY number ON CONFLICT DO NOTHING
"""


class _Relation(Enum):
    LEVEL = auto()
    AHEAD = auto()
    #: Ahead in edits, while somebody else has only opened or read it.
    OVERTAKING = auto()
    BEHIND = auto()
    FORKED = auto()


class _OvertakenError(Exception):
    """One side changed in the middle of the transfer."""


@dataclass(frozen=True)
class _ServerCopy:
    """What the server has of a review."""

    write: int = 0
    edit: int = 0
    format: int = REVIEW_FORMAT_VERSION
    model_role: str = ""
    has_findings: bool = True
    has_our_edit: bool = False
    files: list[str] = field(default_factory=list)
    audited: int = 0
    versions: int = 0


@dataclass(frozen=True)
class _Upload:
    """What a working copy has that the server lacks."""

    relation: _Relation
    tip: Tip
    entry: ReviewEntry | None
    parts: dict[str, bytes | None]
    reports: list[tuple[Any, ...]]
    copy_id: int
    #: The entries of the audit trail, from after the first `skipped`.
    audit: list[Any]
    skipped: int

    @property
    def audited(self) -> int:
        return self.skipped + len(self.audit)


class Transfer:
    """Brings a working copy and the server into step. The server's `Tip` tells what has arrived."""

    def __init__(self, copy: WorkingCopy, database: Database, user: str) -> None:
        self._copy, self._database, self._user = copy, database, user
        self._folder, self._id = copy.path.parent, copy.path.parent.name
        #: Over which connection, and of which copy, so many entries of the trail have gone up.
        self._audited: tuple[Connection | None, int, int] = (None, 0, 0)
        #: The id under which this workstation's edits were last kept aside.
        self.kept: str | None = None

    def sync(self, connection: Connection, *, exactly: bool = True) -> None:
        """Unless `exactly`, a copy that lacks no edit is left as it is."""
        for _ in range(_ATTEMPTS):
            with suppress(_OvertakenError):
                theirs, upload = self._compare(connection, self._copy, self._copy.transaction)
                audited = theirs.audited + self._send(connection, theirs, upload)
                self._audited = (connection, upload.copy_id, upload.audited)
                if upload.relation == _Relation.FORKED and upload.entry:
                    self.kept = keep(
                        connection, self._database, self._folder, upload.entry, is_conflict=True
                    )
                    entry = AuditEntry(now(), self._user, Action.EDIT, Deed(Subject.KEPT_ASIDE))
                    self._add_audit(connection, {self.kept: entry})
                lacks_edit = exactly or theirs.edit != upload.tip.edit
                is_behind = upload.relation == _Relation.FORKED or (
                    upload.relation == _Relation.BEHIND and lacks_edit
                )
                if is_behind or audited != upload.audited:
                    self._fetch(connection, upload, whole=is_behind)
                self._share_role(connection, theirs.model_role)
                return
        raise StorageError("The review keeps changing on the server. Please try again")

    def send_uncommitted(self, connection: Connection, copy: WorkingCopy) -> None:
        """Send what `copy` has written in the transaction that it is in."""
        with suppress(_OvertakenError):
            theirs, upload = self._compare(connection, copy, nullcontext)
            if upload.relation not in (_Relation.BEHIND, _Relation.FORKED):
                self._send(connection, theirs, upload)
                return
        raise StorageError("Another workstation changed this review just now. Please try again")

    def _compare(
        self,
        connection: Connection,
        copy: WorkingCopy,
        reading: Callable[[], AbstractContextManager[None]],
    ) -> tuple[_ServerCopy, _Upload]:
        with reading():
            tip = copy.tip
        row = connection.execute(_STANDING, [tip.edit, self._id]).fetchone()
        theirs = _ServerCopy(*row or ())
        if theirs.format > REVIEW_FORMAT_VERSION:
            raise StorageError(NEWER_REVIEW)
        with reading():
            if copy.tip != tip:
                raise _OvertakenError
            relation, (copy_id, skipped) = _relation(copy, tip, theirs), copy.audit_origin
            if not theirs.write:
                skipped = 0
            elif self._audited[:2] == (connection, copy_id):
                skipped = self._audited[2]
            audit = copy.appended(AUDIT, Any, skipped) if copy.length(AUDIT) > skipped else []
            parts, reports, entry = {}, [], None
            if relation in (_Relation.AHEAD, _Relation.OVERTAKING):
                parts = copy.parts(theirs.write if relation == _Relation.AHEAD else None)
                reports = _reports(copy, theirs.versions)
            if (
                parts
                or relation == _Relation.FORKED
                or (relation == _Relation.LEVEL and not theirs.has_findings)
            ):
                entry = entry_in(copy)
        return theirs, _Upload(relation, tip, entry, parts, reports, copy_id, audit, skipped)

    def _send(self, connection: Connection, theirs: _ServerCopy, upload: _Upload) -> int:
        """All of it or none. Gives the number of entries that the audit trail has gained."""
        has_news = upload.parts or (
            upload.relation == _Relation.LEVEL and upload.entry and upload.entry.findings
        )
        if not (has_news or upload.audit):
            return 0
        with connection.transaction():
            if has_news:
                self._send_line(connection, theirs, upload)
            if upload.parts:
                self._send_parts(connection, theirs, upload)
            numbered = enumerate(upload.audit, upload.skipped)
            return self._add_audit(connection, {f"{upload.copy_id} {n}": e for n, e in numbered})

    def _send_line(self, connection: Connection, theirs: _ServerCopy, upload: _Upload) -> None:
        """Write the review's row. Rival writes wait for it, and then find it changed."""
        columns = columns_of(upload.entry, read_reminder(self._folder, Triage)) | {
            "format": REVIEW_FORMAT_VERSION,
            "last_write": upload.tip.write,
            "last_edit": upload.tip.edit,
        }
        names = sql.SQL(", ").join(map(sql.Identifier, columns))
        values = sql.SQL(", ").join(map(sql.Placeholder, columns))
        statement = sql.SQL(
            "INSERT INTO reviews (id, {0}) VALUES (%(id)s, {1}) ON CONFLICT (id)"
            " DO UPDATE SET ({0}) = ({1}) WHERE reviews.last_write = %(known)s"
        ).format(names, values)
        if not connection.execute(
            statement, columns | {"id": self._id, "known": theirs.write}
        ).rowcount:
            raise _OvertakenError

    def _send_parts(self, connection: Connection, theirs: _ServerCopy, upload: _Upload) -> None:
        files = [file for file in self._folder.glob(_ANALYSES) if file.name not in theirs.files]
        contents = list(upload.parts.values())
        if files or upload.reports or sum(map(len, filter(None, contents))) > _SMALL_BYTES:
            self._database.allow(TRANSFER_TIMEOUT_S)
        for file in files:
            with suppress(FileNotFoundError):  # its step has been undone and abandoned
                values = [self._id, file.name, file.read_bytes()]
                connection.execute("INSERT INTO review_files VALUES (%s, %s, %b)", values)
        parts = {"names": [*upload.parts], "contents": contents, "edit": upload.tip.edit}
        whole = upload.relation == _Relation.OVERTAKING
        connection.execute(_PUT_PARTS, parts | {"id": self._id, "whole": whole})
        if upload.entry is None:  # it has been removed
            connection.execute("DELETE FROM review_files WHERE review = %s", [self._id])
        for report in upload.reports:
            connection.execute(
                "INSERT INTO reports VALUES (%s, %s, %s, %s, %s, %b, %b)", [self._id, *report]
            )

    def _add_audit(self, connection: Connection, by_place: dict[str, Any]) -> int:
        if not by_place:
            return 0
        entries = [as_json(entry) for entry in by_place.values()]
        origins = [
            hashlib.sha256(f"{place} {entry}".encode()).hexdigest()[:32]
            for place, entry in zip(by_place, entries, strict=True)
        ]
        actions = [json.loads(entry)["action"] for entry in entries]
        values = {"id": self._id, "origins": origins, "actions": actions, "entries": entries}
        return connection.execute(_ADD_AUDIT, values).rowcount

    def _share_role(self, connection: Connection, theirs: str) -> None:
        """Give both sides the later role, of none, "set aside" and "training"."""
        file = self._folder / MODEL_ROLE_FILE
        ours = file.read_text(encoding="ascii", errors="replace") if file.exists() else ""
        if ours > theirs:
            connection.execute("UPDATE reviews SET model_role = %s WHERE id = %s", [ours, self._id])
        elif theirs > ours:
            with replacing(file) as scratch:
                scratch.write_bytes(theirs.encode())

    def _fetch(self, connection: Connection, upload: _Upload, *, whole: bool) -> None:
        """Take the server's audit trail, and with `whole` all the rest, as of one moment."""

        def rows(query: str, *values: Any) -> list[tuple[Any, ...]]:
            return connection.execute(query, [self._id, *values], binary=True).fetchall()

        self._database.allow(TRANSFER_TIMEOUT_S)
        with connection.transaction():
            connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            audit = rows("SELECT entry FROM audit WHERE review = %s ORDER BY serial")
            if whole:
                ((*tip, line),) = rows(
                    "SELECT last_write, last_edit, line FROM reviews WHERE id = %s"
                )
                parts = dict(rows("SELECT name, content FROM parts WHERE review = %s"))
                reports = rows(
                    "SELECT version, record, full_pdf, short_pdf FROM reports WHERE review = %s"
                    " ORDER BY version"
                )
                files = {
                    name for (name,) in rows("SELECT name FROM review_files WHERE review = %s")
                }
                for name in files - {file.name for file in self._folder.glob(_ANALYSES)}:
                    query = "SELECT content FROM review_files WHERE review = %s AND name = %s"
                    with replacing(self._folder / name) as scratch:
                        scratch.write_bytes(rows(query, name)[0][0])
        copy = self._copy
        with copy.transaction(write=True):
            if copy.tip != upload.tip or copy.length(AUDIT) != upload.audited:
                raise _OvertakenError
            copy.refill(AUDIT, ((json.loads(entry), None) for (entry,) in audit))
            copy.begin_audit(len(audit))
            if whole:
                copy.replace_parts(parts)
                copy.begin_at(Tip(*tip))
                _put_reports(copy, reports)
        if whole:
            for file in self._folder.glob(_ANALYSES):
                if file.name not in files:
                    file.unlink(missing_ok=True)
            if findings := line and entry_of(line).findings:
                write_reminder(self._folder, findings)


def _relation(copy: WorkingCopy, ours: Tip, theirs: _ServerCopy) -> _Relation:
    if ours.write == theirs.write:
        return _Relation.LEVEL
    if not theirs.write:
        return _Relation.OVERTAKING
    if copy.has_seen(theirs.write):
        return _Relation.AHEAD
    if theirs.has_our_edit or not ours.edit:
        return _Relation.BEHIND
    return _Relation.OVERTAKING if copy.has_seen(theirs.edit) else _Relation.FORKED


def _reports(copy: WorkingCopy, skipped: int) -> list[tuple[Any, ...]]:
    """The rows of the server's table `reports`, from after the first `skipped`."""
    if copy.length(VERSIONS) <= skipped:
        return []
    trail, forms, rows = Trail(copy), copy.appended(REPORTS, tuple[int, Form]), []
    for signed in trail.versions()[skipped:]:
        version, signer, time = astuple(signed.signature)
        pdfs = (
            trail.pdf(version, f) if (version, f) in forms else None
            for f in (Form.FULL, Form.SHORT)
        )
        rows.append((version, signer, time, as_json(signed), *pdfs))
    return rows


def _put_reports(copy: WorkingCopy, rows: list[tuple[Any, ...]]) -> None:
    copy.refill(VERSIONS, ((json.loads(record), None) for _, record, *_ in rows))
    pdfs = (
        ((version, form), pdf)
        for version, _, *both in rows
        for form, pdf in zip((Form.FULL, Form.SHORT), both, strict=True)
        if pdf
    )
    copy.refill(REPORTS, pdfs)
