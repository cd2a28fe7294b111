"""The user's own folder of reviews, models and downloads."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.core.product import workspace_root
from ecgviewer.core.signature import User
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.storage.folders import noted_recording, private_folder
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.review_file import unpack_review
from ecgviewer.study.storage.store import DamagedReviewError
from ecgviewer.workspace.demo import demo_record
from ecgviewer.workspace.differences import Differences, differences
from ecgviewer.workspace.hospital.deliveries import Deliveries, LocalDeliveries
from ecgviewer.workspace.models import Models
from ecgviewer.workspace.worklist import ReviewEntry, UnreadableReview, WorklistIndex, read_entry

_KEPT_TIME = "%Y%m%d-%H%M%S-%f"
_KEPT_NAME = re.compile(r"([0-9a-f]{32})-(replaced|damaged)-(\d{8}-\d{6}-\d{6})")


@dataclass(frozen=True)
class KeptReview:
    """One that gave way to another, or was damaged."""

    #: The name of its folder, and the id that it had.
    id: str
    former_id: str
    since: datetime
    path: Path | None
    #: None if it cannot be read, and so cannot be brought back.
    entry: ReviewEntry | None
    #: In a shared clinic: it was overtaken and nobody has chosen yet; it is this login's.
    is_conflict: bool = False
    is_own: bool = False


class Workspace:
    """The folder of reviews, models and settings. Nothing is made on disk until it is needed."""

    #: In a shared clinic: who has logged in, and the most lines that `worklist` gives.
    user: User | None = None
    most_lines: int | None = None
    #: Whether an edit there returns only once the server has it. A window has it sent by a thread.
    edits_wait = True

    def __init__(self, root: Path | None = None) -> None:
        #: The user's own files lie in `home`, which is `root` too on one computer.
        self.root = self.home = Path(root or workspace_root()).absolute()
        self.models = Models(self.root)
        self._index = WorklistIndex(self.root)

    @property
    def log_file(self) -> Path:
        return private_folder(self.home) / "ecgviewer.log"

    @property
    def settings_file(self) -> Path:
        return private_folder(self.home) / "settings.json"

    @property
    def downloads(self) -> Path:
        return private_folder(self.home, "downloads")

    @property
    def cache(self) -> Path:
        return private_folder(self.root, "cache")

    @property
    def jobs(self) -> Path:
        """The home of the scratch folders of jobs that belong to no open review."""
        return private_folder(self.root, "jobs")

    @property
    def trouble(self) -> str | None:
        """Why a shared clinic's server cannot be used for now."""
        return None

    @property
    def deliveries(self) -> Deliveries:
        return LocalDeliveries(self.root, self.all_reviews)

    def refresh(self) -> None:
        """Exchange the settings, the models and any unsent edits with a shared clinic's server."""

    def last_change(self) -> object:
        """Differs from the last time if another workstation has changed the worklist."""
        return None

    def holders(self) -> dict[str, str]:
        """Who has each review open in a shared clinic."""
        return {}

    def fetch(self, review_id: str) -> Path:
        """The review's folder, which in a shared clinic is first brought level with the server."""
        return self.review_folder(review_id)

    def demo(self) -> Path:
        return demo_record(private_folder(self.home, "demo"))

    def reviews(self) -> list[ReviewEntry]:
        """The reviews that can be read, the last changed first."""
        return self.worklist()[0]

    def all_reviews(self) -> list[ReviewEntry]:
        """`reviews`, however many there are."""
        return self.reviews()

    def reviews_like(self, samples: str | None, path: Path) -> list[ReviewEntry]:
        """The reviews that may be of these `Contents.samples` or this path, and perhaps others."""
        return self.reviews()

    def worklist(self, search: str = "") -> tuple[list[ReviewEntry], list[UnreadableReview]]:
        """`reviews`, and those that cannot be read. `search` picks the `most_lines`, if need be."""
        entries, unreadable = self._index.read()
        return sorted(entries, key=lambda entry: entry.modified, reverse=True), unreadable

    def reviews_with(self, key: str) -> list[ReviewEntry]:
        """Those whose patient has this `Patient.key`."""
        return [entry for entry in self._index.read()[0] if key and entry.person.key == key]

    def review(self, review_id: str) -> ReviewEntry | None:
        """A review's entry. None if there is none, or it cannot be read."""
        folder = self.review_folder(review_id)
        with suppress(StorageError):
            return read_entry(folder) if folder.exists() else None
        return None

    def review_folder(self, review_id: str) -> Path:
        return self.root / "reviews" / review_id

    def open_review(
        self, review_id: str, axis: TimeAxis, warnings: list[str], user: str, *, to_edit: bool
    ) -> Review:
        """The stored review or a new one. A damaged one is kept aside, with a warning.

        In a shared clinic, one that is opened `to_edit` is held for `user` from the start.
        """
        try:
            return Review(private_folder(self.root, "reviews", review_id), *axis)
        except DamagedReviewError:
            aside = self._set_aside(review_id, "damaged")
        warnings.append(
            f"The stored review of this recording is damaged. It is kept in {aside},"
            " and a new one has been started"
        )
        return Review(private_folder(self.root, "reviews", review_id), *axis)

    def remove(self, review: ReviewEntry | UnreadableReview | KeptReview) -> None:
        """Delete this review. Others that were kept aside stay, and so does the recording."""
        try:
            if (folder := self.review_folder(review.id)).exists():
                shutil.rmtree(folder)
        except OSError as error:
            raise StorageError(f"Cannot remove the review: {error.strerror}") from error
        WorklistIndex(self.root).read()  # which forgets the patient
        # Caches hold samples under names of their own, and are made again when they are needed.
        shutil.rmtree(self.root / "cache", ignore_errors=True)

    def compare_review_file(self, path: Path) -> tuple[ReviewEntry, Differences] | None:
        """The review that this file would replace, and how they differ.

        None if there is none, or only a damaged one. One of a newer release is an error.
        """
        with self._unpacked(path) as (entry, folder), suppress(DamagedReviewError):
            if ours := read_entry(self.fetch(self.id_for(entry))):
                return ours, differences(self.review_folder(ours.id), folder)
        return None

    def add_review_file(self, path: Path) -> ReviewEntry:
        """Take in a review that `Study.save_copy` wrote. One that it replaces is kept aside."""
        with self._unpacked(path) as (entry, folder):
            return self.put_in_place(entry, folder)

    def kept_aside(self) -> list[KeptReview]:
        """The last to be kept aside first."""
        kept = []
        for folder in (self.root / "reviews").glob("*-*"):
            if name := _KEPT_NAME.fullmatch(folder.name):
                entry = self.review(folder.name) if name[2] == "replaced" else None
                path = entry.path if entry else noted_recording(folder)
                since = datetime.strptime(name[3], _KEPT_TIME)
                kept.append(KeptReview(folder.name, name[1], since, path, entry))
        return sorted(kept, key=lambda review: review.since, reverse=True)

    def leave_aside(self, kept: KeptReview) -> None:
        """Settle a conflict in favour of the review that is in force."""

    def bring_back(self, kept: KeptReview) -> ReviewEntry:
        """Make it its recording's review again. The one in its place is kept aside in turn."""
        if not (entry := kept.entry and self.review(kept.id)):
            raise StorageError("This review is damaged or gone, and cannot be brought back")
        return self.put_in_place(replace(entry, id=kept.former_id), self.review_folder(kept.id))

    @contextmanager
    def _unpacked(self, path: Path) -> Iterator[tuple[ReviewEntry, Path]]:
        with unpack_review(Path(path), private_folder(self.root, "reviews")) as (_, folder):
            if (entry := read_entry(folder)) is None:
                raise StorageError(f"{Path(path).name} is not a whole review")
            yield entry, folder

    def id_for(self, entry: ReviewEntry) -> str:
        """Where a review from elsewhere belongs: there its recording may have had another id."""
        contents, axis = entry.contents, entry.axis
        if not (contents and axis):
            return entry.id
        like = self.reviews_like(contents.samples, entry.path)
        same = (e for e in like if e.contents == contents and str(e.axis) == str(axis))
        if ours := next(same, None):
            return ours.id
        there = self.review(entry.id)
        is_taken = there and there.contents and there.contents.samples != contents.samples
        return contents.id_on(axis) if is_taken else entry.id

    def put_in_place(self, entry: ReviewEntry, folder: Path) -> ReviewEntry:
        """Make the review in `folder` its recording's own. One that it replaces is kept aside."""
        place = self.review_folder(self.id_for(entry))
        aside = self._set_aside(place.name, "replaced") if place.exists() else None
        try:
            folder.rename(place)
        except OSError as error:
            if aside:
                aside.rename(place)
            raise StorageError(f"Cannot put the review in place: {error.strerror}") from error
        return replace(entry, id=place.name)

    def _set_aside(self, review_id: str, reason: str) -> Path:
        aside = self.review_folder(f"{review_id}-{reason}-{datetime.now():{_KEPT_TIME}}")
        try:
            os.rename(self.review_folder(review_id), aside)
        except OSError as error:
            raise StorageError(
                f"Cannot move the {reason} review aside: {error.strerror}"
            ) from error
        return aside
