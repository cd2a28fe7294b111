"""The workspace of a shared clinic. Its folder holds working copies of what is on the server."""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.storage.folders import passing_folder, private_folder
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION, DamagedReviewError
from ecgviewer.workspace.differences import Differences
from ecgviewer.workspace.hospital.deliveries import Deliveries
from ecgviewer.workspace.shared import versions
from ecgviewer.workspace.shared.clinic_files import sync_files
from ecgviewer.workspace.shared.database import (
    Database,
    without_password,
)
from ecgviewer.workspace.shared.deliveries import SharedDeliveries
from ecgviewer.workspace.shared.errors import OfflineError
from ecgviewer.workspace.shared.kept_aside import kept_file, kept_reviews
from ecgviewer.workspace.shared.link import UNSENT_FILE, Link, is_open
from ecgviewer.workspace.shared.membership import CLINICS, Membership
from ecgviewer.workspace.shared.recordings import Recordings
from ecgviewer.workspace.shared.schema import Admission, admission
from ecgviewer.workspace.shared.shared_review import SharedReview
from ecgviewer.workspace.shared.transfer import NEWER_REVIEW
from ecgviewer.workspace.shared.worklist_lines import entry_of, searchable
from ecgviewer.workspace.worklist import ReviewEntry, UnreadableReview
from ecgviewer.workspace.workspace import KeptReview, Workspace

#: A working copy that has not been opened for so long is deleted, once the server has all of it.
KEPT_FOR_S = 14 * 24 * 3600
#: The last `Admission` of each address, for a start with no server.
_ADMISSIONS_FILE = "admissions.json"
_MOST_LINES = 1000

_log = logging.getLogger(__name__)


class SharedWorkspace(Workspace):
    """A clinic's reviews on its server, or while that is away, this workstation's copies."""

    most_lines = _MOST_LINES

    def __init__(self, home: Path, membership: Membership) -> None:
        self.address, self.recordings = membership.address, Recordings(membership.recordings)
        self.database = Database(self.address)
        self._admission = self._admitted(private_folder(home, CLINICS) / _ADMISSIONS_FILE)
        super().__init__(private_folder(home, CLINICS, self._admission.clinic_id))
        self.home, self.user = home, self._admission.user
        self.refresh()
        self._forget_old_copies()

    @property
    def trouble(self) -> str | None:
        return self.database.trouble

    @property
    def deliveries(self) -> Deliveries:
        return SharedDeliveries(self.address, self.database)

    def refresh(self) -> None:
        try:
            self.database.run(partial(sync_files, database=self.database, root=self.root))
        except StorageError as error:
            _log.info("The clinic's settings cannot be synchronised: %s", error)
            return
        for folder in self._copies():
            if (folder / UNSENT_FILE).exists() and not is_open(folder):
                with suppress(StorageError):  # opening the review reports it
                    self.fetch(folder.name)

    def worklist(self, search: str = "") -> tuple[list[ReviewEntry], list[UnreadableReview]]:
        words = searchable(search).casefold().split()
        found = " AND ".join(["true", *["strpos(searched, %s) > 0"] * len(words)])
        order = "is_finished, is_urgent AND NOT is_finished DESC, modified DESC"
        first = f"SELECT id FROM reviews WHERE line IS NOT NULL AND {found} ORDER BY {order}"
        return self._lines(f"id IN ({first} LIMIT {self.most_lines})", *words)

    def all_reviews(self) -> list[ReviewEntry]:
        return self._lines("true")[0]

    def reviews_like(self, samples: str | None, path: Path) -> list[ReviewEntry]:
        shared = searchable(Path(self.recordings.shared_path(str(path))).as_posix())
        return self._lines("samples = %s OR samples IS NULL OR path = %s", samples, shared)[0]

    def reviews_with(self, key: str) -> list[ReviewEntry]:
        entries = self._lines("patient = %s", searchable(key))[0] if key else []
        return [entry for entry in entries if entry.person.key == key]

    def review(self, review_id: str) -> ReviewEntry | None:
        return next((e for e in self._lines("id = %s", review_id)[0] if e.id == review_id), None)

    def last_change(self) -> object:
        totals = "sum(last_write), count(*) FILTER (WHERE has_findings)"
        kept = "SELECT count(*) FROM kept_reviews"
        files = "SELECT string_agg(digest, '' ORDER BY name) FROM clinic_files"
        return self.database.rows(f"SELECT {totals}, ({kept}), ({files}) FROM reviews")

    def holders(self) -> dict[str, str]:
        with suppress(StorageError):
            return dict(self.database.rows("SELECT review, name FROM held"))
        return {}

    def fetch(self, review_id: str) -> Path:
        with self._link(review_id) as link:
            link.sync(patient=not link.database.is_silent)
        return link.folder

    def open_review(
        self, review_id: str, axis: TimeAxis, warnings: list[str], user: str, *, to_edit: bool
    ) -> Review:
        with self._link(review_id, user) as link:
            link.wants_lock |= to_edit
            link.sync(patient=not link.database.is_silent)
            if link.sharing.trouble == NEWER_REVIEW:
                raise StorageError(NEWER_REVIEW)
            review = SharedReview(link.again(), self.recordings, axis, waits=self.edits_wait)
        if review.sharing.trouble and not review.entry.path:
            warnings.append(
                f"{review.sharing.trouble}, so this review is new. If the clinic has one of this"
                " recording already, both will be kept"
            )
        return review

    def remove(self, review: ReviewEntry | UnreadableReview | KeptReview) -> None:
        if isinstance(review, KeptReview):
            self.database.rows("DELETE FROM kept_reviews WHERE id = %s", review.id, patient=True)
            return
        with self._link(review.id) as link:
            versions.clear(link, self._name)
        if not is_open(link.folder):
            super().remove(review)

    def compare_review_file(self, path: Path) -> tuple[ReviewEntry, Differences] | None:
        rival = super().compare_review_file(path)
        return rival and (self.recordings.located(rival[0]), rival[1])

    def kept_aside(self) -> list[KeptReview]:
        with suppress(StorageError):
            return kept_reviews(self.database, self.recordings)
        return []

    def leave_aside(self, kept: KeptReview) -> None:
        self.database.rows("UPDATE kept_reviews SET is_conflict = false WHERE id = %s", kept.id)

    def bring_back(self, kept: KeptReview) -> ReviewEntry:
        with passing_folder() as scratch:
            (file := scratch / "kept review").write_bytes(kept_file(self.database, kept.id))
            entry = self.add_review_file(file)
        self.remove(kept)
        return entry

    def forget_copy(self, review_id: str) -> None:
        """Delete a working copy, if the server has all of it."""
        if not ((folder := self.review_folder(review_id)) / UNSENT_FILE).exists():
            shutil.rmtree(folder, ignore_errors=True)

    def put_in_place(self, entry: ReviewEntry, folder: Path) -> ReviewEntry:
        with self._link(review_id := self.id_for(entry)) as link:
            versions.put_in_place(link, folder, self.recordings, self._name)
        return self.review(review_id) or replace(entry, id=review_id)

    @property
    def _name(self) -> str:
        return self._admission.user.name

    @contextmanager
    def _link(self, review_id: str, user: str = "") -> Iterator[Link]:
        """A working copy that is damaged is put aside, and made anew from the server."""
        take = partial(Link.take, address=self.address, user=user or self._name)
        try:
            link = take(private_folder(self.root, "reviews", review_id))
        except DamagedReviewError:
            _log.error("A damaged working copy is in %s", self._set_aside(review_id, "damaged"))
            link = take(private_folder(self.root, "reviews", review_id))
        if self.database.is_silent:
            link.database.trouble, link.database.is_silent = self.trouble, True
        with closing(link):
            yield link

    def _lines(
        self, condition: str, *values: Any
    ) -> tuple[list[ReviewEntry], list[UnreadableReview]]:
        """The lines that meet a condition, or with no server, those of all the working copies."""
        query = f"SELECT id, format, line FROM reviews WHERE line IS NOT NULL AND ({condition})"
        try:
            rows = self.database.rows(f"{query} ORDER BY modified DESC", *values)
        except StorageError:
            if not self.trouble:
                raise
            entries, unreadable = super().worklist()
        else:
            entries = [
                entry_of(line) for _, format, line in rows if format <= REVIEW_FORMAT_VERSION
            ]
            newer = (review_id for review_id, format, _ in rows if format > REVIEW_FORMAT_VERSION)
            unreadable = [UnreadableReview(review_id, None, NEWER_REVIEW) for review_id in newer]
        return [self.recordings.located(entry) for entry in entries], unreadable

    def _admitted(self, file: Path) -> Admission:
        known: dict[str, Admission] = {}
        with suppress(OSError, msgspec.DecodeError):
            known = msgspec.json.decode(file.read_bytes(), type=dict[str, Admission])
        address = without_password(self.address)
        try:
            admitted = self.database.run(admission)
        except OfflineError:
            if address not in known:
                raise
            return known[address]
        if known.get(address) != admitted:
            with replacing(file) as scratch:
                scratch.write_bytes(msgspec.json.encode(known | {address: admitted}))
        return admitted

    def _copies(self) -> list[Path]:
        return list((self.root / "reviews").glob("[0-9a-f]" * 32))

    def _forget_old_copies(self) -> None:
        for folder in () if self.trouble else self._copies():
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > KEPT_FOR_S:
                    self.forget_copy(folder.name)
