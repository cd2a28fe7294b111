"""The user's own folder of reviews, models and downloads."""

import os
import shutil
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Status
from ecgviewer.core.product import workspace_root
from ecgviewer.core.recording import ReadOptions
from ecgviewer.findings.episodes.episode import KINDS
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.storage.folders import is_unused, noted_recording, private_folder
from ecgviewer.study.storage.identity import Contents
from ecgviewer.study.storage.records import Entry, Head
from ecgviewer.study.storage.reminders import Triage, read_reminder
from ecgviewer.study.storage.review import ENTRY, HEAD, Review
from ecgviewer.study.storage.review_file import unpack_review
from ecgviewer.study.storage.store import STORE_FILE, DamagedReviewError, Store
from ecgviewer.workspace.demo import demo_record
from ecgviewer.workspace.models import Models


@dataclass(frozen=True)
class ReviewEntry:
    """One line of the worklist."""

    id: str
    #: Where the recording was last opened from.
    path: Path
    patient: str
    status: Status
    duration_s: float
    beats: int
    modified: datetime
    leads: tuple[str, ...]
    options: ReadOptions
    #: None for a review of format 1.
    n_samples: int | None
    #: As in `Entry`.
    contents: Contents | None = None
    #: None before analysis, and if the review has changed since they were noted.
    findings: Triage | None = None

    @property
    def priority(self) -> tuple[int, ...]:
        """Lowest for the one to read first: unfinished, urgent, unknown, and then most serious."""
        found = self.findings
        kinds = [kind.value for kind in KINDS]
        seriousness = kinds.index(found.worst) if found and found.worst in kinds else len(kinds)
        urgency = 1 if found is None else 0 if found.urgent else 2
        return self.status == Status.FINISHED, urgency, seriousness, int(self.modified.timestamp())

    @property
    def axis(self) -> TimeAxis | None:
        """None for a review of format 1."""
        return self.axis_of(self.n_samples) if self.n_samples else None

    def axis_of(self, n_samples: int) -> TimeAxis:
        return TimeAxis(round(n_samples / self.duration_s, 9) if self.duration_s else 0, n_samples)

    @property
    def name(self) -> str:
        return self.path.stem


@dataclass(frozen=True)
class UnreadableReview:
    """One that is damaged, out of reach, or of a newer release."""

    id: str
    #: Of its recording; None if that is not known either.
    path: Path | None
    reason: str


class Workspace:
    """Nothing is made on disk until it is needed."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = Path(root or workspace_root()).absolute()
        self.models = Models(self.root)

    @property
    def log_file(self) -> Path:
        return private_folder(self.root) / "ecgviewer.log"

    @property
    def settings_file(self) -> Path:
        return private_folder(self.root) / "settings.json"

    @property
    def downloads(self) -> Path:
        return private_folder(self.root, "downloads")

    @property
    def cache(self) -> Path:
        return private_folder(self.root, "cache")

    @property
    def jobs(self) -> Path:
        """For the scratch folders of jobs that belong to no open review."""
        return private_folder(self.root, "jobs")

    def demo(self) -> Path:
        return demo_record(private_folder(self.root, "demo"))

    def reviews(self) -> list[ReviewEntry]:
        """The reviews that can be read, the last changed first."""
        return self.worklist()[0]

    def worklist(self) -> tuple[list[ReviewEntry], list[UnreadableReview]]:
        """`reviews`, and those that cannot be read."""
        entries: list[ReviewEntry] = []
        unreadable = []
        for folder in (self.root / "reviews").glob("[0-9a-f]" * 32):
            try:
                entries += filter(None, [_read_entry(folder)])
            except StorageError as error:
                unreadable.append(
                    UnreadableReview(folder.name, noted_recording(folder), str(error))
                )
        return sorted(entries, key=lambda entry: entry.modified, reverse=True), unreadable

    def review(self, review_id: str) -> ReviewEntry | None:
        """None if there is none, or it cannot be read."""
        folder = self.review_folder(review_id)
        with suppress(StorageError):
            return _read_entry(folder) if folder.exists() else None
        return None

    def review_folder(self, review_id: str) -> Path:
        return self.root / "reviews" / review_id

    def open_review(self, review_id: str, axis: TimeAxis, warnings: list[str]) -> Review:
        """The stored review or a new one. A damaged one is kept aside, with a warning."""
        try:
            return Review(private_folder(self.root, "reviews", review_id), *axis)
        except DamagedReviewError:
            aside = self._set_aside(review_id, "damaged")
        warnings.append(
            f"The stored review of this recording is damaged. It is kept in {aside},"
            " and a new one has been started"
        )
        return Review(private_folder(self.root, "reviews", review_id), *axis)

    def remove(self, entry: ReviewEntry | UnreadableReview) -> None:
        """Delete all that is stored about this recording. The recording itself stays."""
        try:
            for folder in (self.root / "reviews").glob(f"{entry.id}*"):
                shutil.rmtree(folder)
        except OSError as error:
            raise StorageError(f"Cannot remove the review: {error.strerror}") from error
        # Caches hold samples under names of their own, and are made again when they are needed.
        shutil.rmtree(self.root / "cache", ignore_errors=True)

    def add_review_file(self, path: Path) -> ReviewEntry:
        """Take in a review that `Study.save_copy` wrote. One that it replaces is kept aside."""
        with unpack_review(Path(path), private_folder(self.root, "reviews")) as (review_id, folder):
            if (entry := _read_entry(folder)) is None:
                raise StorageError(f"{Path(path).name} is not a whole review")
            if self.review_folder(review_id).exists():
                self._set_aside(review_id, "replaced")
            folder.rename(self.review_folder(review_id))
        return entry

    def _set_aside(self, review_id: str, reason: str) -> Path:
        aside = self.review_folder(f"{review_id}-{reason}-{datetime.now():%Y%m%d-%H%M%S-%f}")
        try:
            os.rename(self.review_folder(review_id), aside)
        except OSError as error:
            raise StorageError(
                f"Cannot move the {reason} review aside: {error.strerror}"
            ) from error
        return aside


def _read_entry(folder: Path) -> ReviewEntry | None:
    """None for a review that is only just being made."""
    if is_unused(folder):
        return None
    with closing(Store(folder / STORE_FILE)) as store, store.transaction():
        stored, head = store.document(ENTRY, Entry), store.document(HEAD, Head)
    if stored is None:
        return None
    noted = read_reminder(folder, Triage)
    current = noted and head and noted.revision == head.revision
    return ReviewEntry(
        id=folder.name,
        path=Path(stored.path),
        patient=stored.patient,
        status=stored.status,
        duration_s=stored.duration_s,
        beats=stored.beats,
        modified=stored.modified,
        leads=stored.leads,
        options=stored.options,
        n_samples=stored.n_samples,
        contents=stored.contents,
        findings=noted if current else None,
    )
