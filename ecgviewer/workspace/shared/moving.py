"""Copies the workspace of one computer into a shared clinic."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import MODEL_ROLE_FILE
from ecgviewer.workspace.differences import differences
from ecgviewer.workspace.hospital.deliveries import LocalDeliveries
from ecgviewer.workspace.shared.clinic_files import shared_files
from ecgviewer.workspace.shared.kept_aside import keep
from ecgviewer.workspace.shared.shared_workspace import SharedWorkspace
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import Workspace


def move_in(own: Workspace, clinic: SharedWorkspace) -> Iterator[tuple[Path, str | StorageError]]:
    """Gives each recording with what became of its review. `own` is left as it is.

    Nothing that the clinic has is replaced, so it can be run again after a break.
    """
    entries, unreadable = own.worklist()
    for lost in unreadable:
        yield lost.path or Path(lost.id), StorageError(lost.reason)
    delivered = LocalDeliveries(own.root, own.all_reviews).all()
    for entry in entries:
        try:
            review_id = clinic.id_for(entry)
            # Before the reports, or a workstation would send them once more.
            for each in delivered:
                if each.review_id == entry.id and each.trouble is None:
                    clinic.deliveries.note(replace(each, review_id=review_id))
            yield entry.path, _move(own.review_folder(entry.id), entry, clinic, review_id)
        except StorageError as error:
            yield entry.path, error
    for kept in own.kept_aside():
        if kept.entry:
            review_id = clinic.id_for(replace(kept.entry, id=kept.former_id))
            yield kept.entry.path, _keep(own.review_folder(kept.id), kept.entry, clinic, review_id)
    clinic.refresh()
    for name in shared_files(own.root):
        if not (clinic.root / name).exists():
            with replacing(clinic.root / name) as scratch:
                shutil.copyfile(own.root / name, scratch)
    clinic.refresh()


def _move(folder: Path, entry: ReviewEntry, clinic: SharedWorkspace, review_id: str) -> str:
    if clinic.review(review_id):
        if differences(clinic.fetch(review_id), folder).are_none:
            return "was there already"
        return _keep(folder, entry, clinic, review_id)
    clinic.put_in_place(entry, folder)
    if (folder / MODEL_ROLE_FILE).exists():
        shutil.copy(folder / MODEL_ROLE_FILE, clinic.review_folder(review_id))
        clinic.fetch(review_id)
    clinic.forget_copy(review_id)
    return "moved in"


def _keep(folder: Path, entry: ReviewEntry, clinic: SharedWorkspace, review_id: str) -> str:
    path = Path(clinic.recordings.shared_path(str(entry.path)))
    kept, database = replace(entry, id=review_id, path=path), clinic.database
    database.run(lambda connection: keep(connection, database, folder, kept), patient=True)
    return "kept aside, beside the clinic's review"
