"""The reports that a script's signature keeps.

They are printed in a process of their own. So the script needs no Qt, and may sign on any thread.
"""

from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.progress import Progress
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Signature
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.signatures import Signatures
from ecgviewer.study.snapshots import snapshot_of
from ecgviewer.study.storage.folders import scratch_folder
from ecgviewer.study.storage.review import Review
from ecgviewer.worker.files import (
    Source,
    open_source,
    source_of,
)
from ecgviewer.worker.job import Job
from ecgviewer.worker.task import Task
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.workspace import Workspace


@dataclass(frozen=True)
class _Request:
    """What a draft holds beside the stored review and the recording's file."""

    review: str
    signature: Signature
    conclusion: str
    previous: MainFigures | None
    start_time: datetime | None
    warnings: tuple[str, ...]
    clinic: ClinicSettings


def report_pdfs(workspace: Workspace, review: Path, draft: Snapshot) -> dict[Form, bytes]:
    """`review` is the folder of the review that this is a draft of."""
    assert draft.signature
    recording, folder = draft.recording, scratch_folder(workspace.jobs)
    request = _Request(
        str(review),
        draft.signature,
        draft.notes.conclusion,
        draft.previous,
        recording.start_time,
        recording.warnings,
        ClinicSettings.read(workspace.root),
    )
    arguments = {
        "source": source_of(recording, workspace.cache),
        "request": msgspec.to_builtins(request, enc_hook=lambda number: number.item()),
    }

    def read(_: None) -> dict[Form, bytes]:
        return {form: (folder / form).read_bytes() for form in Form}

    return Task(Job(print_draft, folder, arguments), read).wait()


def print_draft(folder: Path, progress: Progress, source: Source, request: Any) -> None:
    try:
        from ecgviewer.report.pdf import pdfs_of
    except ImportError as error:
        raise EcgViewerError(f"The report needs Qt, which cannot be loaded: {error}") from error
    asked = msgspec.convert(request, _Request)
    recording = replace(open_source(source), start_time=asked.start_time, warnings=asked.warnings)
    review = Review(Path(asked.review), *TimeAxis.of(recording))
    with closing(review.store):
        signatures = Signatures(review, lambda state: snapshot_of(review, recording, state))
        draft = signatures.draft(asked.signature.signer, asked.conclusion).snapshot
    draft = replace(draft, signature=asked.signature, previous=asked.previous)
    for form, pdf in pdfs_of(draft, asked.clinic, progress=progress).items():
        (folder / form).write_bytes(pdf)
