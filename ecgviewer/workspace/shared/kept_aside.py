"""The versions of reviews that the server keeps aside, each as an .ecgreview file."""

import hashlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage.folders import passing_folder
from ecgviewer.study.storage.review_file import pack_review
from ecgviewer.study.storage.store import STORE_FILE, Store
from ecgviewer.workspace.shared.database import TRANSFER_TIMEOUT_S, Connection, Database
from ecgviewer.workspace.shared.recordings import Recordings
from ecgviewer.workspace.shared.worklist_lines import as_json, entry_of
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import KeptReview


def keep(
    connection: Connection,
    database: Database,
    folder: Path,
    entry: ReviewEntry,
    *,
    is_conflict: bool = False,
) -> str:
    """Add the review in `folder` beside the one with the id of `entry`, and give its own id.

    That id follows from its steps, so doing this again after a break adds nothing.
    """
    with closing(Store(folder / STORE_FILE)) as store, store.transaction():
        history = as_json([store.headings(), store.document("head", dict), entry.modified])
    kept_id = f"{entry.id}-{hashlib.sha256(history.encode()).hexdigest()[:16]}"
    database.allow(TRANSFER_TIMEOUT_S)
    with passing_folder() as scratch:
        pack_review(folder, scratch / kept_id, entry.id)
        connection.execute(
            "INSERT INTO kept_reviews (id, review, is_conflict, line, content)"
            " VALUES (%s, %s, %s, %s, %b) ON CONFLICT DO NOTHING",
            [kept_id, entry.id, is_conflict, as_json(entry), (scratch / kept_id).read_bytes()],
        )
    return kept_id


def kept_reviews(database: Database, recordings: Recordings) -> list[KeptReview]:
    rows = database.rows(
        "SELECT id, review, since, line, is_conflict, login = session_user FROM kept_reviews"
        " ORDER BY since DESC"
    )
    kept = []
    for kept_id, review_id, since, line, *flags in rows:
        entry = replace(recordings.located(entry_of(line)), id=kept_id)
        since = since.astimezone().replace(tzinfo=None)
        kept.append(KeptReview(kept_id, review_id, since, entry.path, entry, *flags))
    return kept


def kept_file(database: Database, kept_id: str) -> bytes:
    def content(connection: Connection) -> tuple[bytes] | None:
        database.allow(TRANSFER_TIMEOUT_S)
        query = "SELECT content FROM kept_reviews WHERE id = %s"
        return connection.execute(query, [kept_id], binary=True).fetchone()

    if not (row := database.run(content, patient=True)):
        raise StorageError("This review is gone, and cannot be brought back")
    return row[0]
