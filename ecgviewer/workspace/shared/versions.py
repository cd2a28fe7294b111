"""Puts another version in a shared review's place. Its signatures and its audit trail stay."""

import shutil
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from secrets import randbits

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Status
from ecgviewer.core.report_layout import Form
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import passing_folder
from ecgviewer.study.storage.records import Entry, Head
from ecgviewer.study.storage.reminders import Triage, read_reminder, write_reminder
from ecgviewer.study.storage.review import ENTRY, HEAD
from ecgviewer.study.storage.store import STORE_FILE, Store
from ecgviewer.study.storage.trail import REPORTS, Trail, now
from ecgviewer.workspace.shared.kept_aside import keep
from ecgviewer.workspace.shared.link import Link
from ecgviewer.workspace.shared.recordings import Recordings
from ecgviewer.workspace.shared.working_copy import WorkingCopy
from ecgviewer.workspace.worklist import entry_in


def put_in_place(link: Link, folder: Path, recordings: Recordings, user: str) -> None:
    """Put a copy of the review in `folder` in force, and keep aside the one that it replaces."""
    refused, ours = "the review stays as it is", link.copy
    with passing_folder() as scratch, link.database.turn:
        with closing(Store(folder / STORE_FILE)) as original:
            original.copy_to(scratch / STORE_FILE)
        with link.confirming(ours, refused):
            former, edit = entry_in(ours), ours.tip.edit
        if former:
            link.database.run(lambda line: keep(line, link.database, link.folder, former))
        with (
            closing(WorkingCopy(scratch / STORE_FILE)) as theirs,
            theirs.transaction(write=True),
            link.confirming(ours, refused),
        ):
            if ours.tip.edit != edit:
                raise StorageError("Another workstation changed this review just now")
            is_up_to_date = _add_trail(ours, theirs)
            if former:
                Trail(ours).add(AuditEntry(now(), user, Action.EDIT, Deed(Subject.REPLACED)))
            for file in folder.glob("[!.]*.npz"):
                with replacing(link.folder / file.name) as part:
                    shutil.copyfile(file, part)
            ours.replace_parts(theirs.parts())
            _settle(ours, read_reminder(folder, Triage), recordings, is_up_to_date)


def clear(link: Link, user: str) -> None:
    """Leave nothing of the review but its audit trail."""
    ours = link.copy
    with (
        passing_folder() as scratch,
        closing(WorkingCopy(scratch / STORE_FILE, create=True)) as empty,
        link.confirming(ours, "the review is not removed"),
    ):
        if Trail(ours).versions():
            raise StorageError("A signed review cannot be removed from a shared clinic")
        Trail(ours).add(AuditEntry(now(), user, Action.EDIT, Deed(Subject.REMOVED)))
        revision = (ours.document(HEAD, Head) or Head()).revision
        ours.replace_parts(empty.parts())
        ours.put_document(HEAD, Head(revision + 1 + randbits(24)))


def _add_trail(ours: WorkingCopy, theirs: WorkingCopy) -> bool:
    """Add the signatures and entries that only `theirs` has. Whether it has all the signatures."""
    own, other = Trail(ours), Trail(theirs)
    signed, offered = own.versions(), other.versions()
    if any(one != another for one, another in zip(signed, offered, strict=False)):
        raise StorageError(
            "That review was signed apart from the clinic's, so it cannot take its place"
        )
    known = Counter(own.entries())
    for entry in other.entries():
        known[entry] -= 1
        if known[entry] < 0:
            own.add(entry)
    for version in offered[len(signed) :]:
        number, reports = version.signature.version, theirs.appended(REPORTS, tuple[int, Form])
        own.add_version(version, {f: other.pdf(n, f) for n, f in reports if n == number})
    return len(offered) >= len(signed)


def _settle(
    ours: WorkingCopy, findings: Triage | None, recordings: Recordings, is_up_to_date: bool
) -> None:
    """Make it a new revision, and an amendment if it is from before the last signature."""
    head, entry = ours.document(HEAD, Head) or Head(), ours.document(ENTRY, Entry) or Entry()
    revision = head.revision + 1 + randbits(24)
    if findings and findings.revision == head.revision:
        write_reminder(ours.path.parent, replace(findings, revision=revision))
    if not is_up_to_date:
        head, entry = replace(head, signed_at=None), replace(entry, status=Status.IN_REVIEW)
    ours.put_document(HEAD, replace(head, revision=revision))
    ours.put_document(ENTRY, replace(entry, path=recordings.shared_path(entry.path)))
