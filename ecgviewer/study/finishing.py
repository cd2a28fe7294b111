"""Keeps a review's figures and episodes as they were when it was finished or signed."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from ecgviewer.core.notes import Status
from ecgviewer.findings.episodes.episode import KINDS, ROW, EpisodeKind, Episodes
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.phrases import trend_rows
from ecgviewer.findings.words.figures import SignedFigures
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.findings.words.sections import headlines, hrv_section, summary_sections
from ecgviewer.findings.words.table_rows import hourly_rows, hourly_total
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.study.edits.change import Change
from ecgviewer.study.storage.records import Finished
from ecgviewer.study.storage.review import Review

_FINISH = "Finish the review"


def finish(review: Review, snapshot: Snapshot) -> Change:
    """`snapshot` is of the review's latest state."""
    documents = review.state.documents
    if review.status != Status.FINISHED:
        reviewers = tuple(dict.fromkeys(filter(None, (*snapshot.reviewers, review.user.name))))
        snapshot = replace(snapshot, status=Status.FINISHED, reviewers=reviewers)
        documents = replace(documents, finished=Finished(write_figures(review, snapshot).name))
    return review.commit(_FINISH, documents=documents)


def write_figures(review: Review, snapshot: Snapshot) -> Path:
    """A new file of the review, for `read_signed`."""
    figures = msgspec.json.encode(_figures_of(snapshot), enc_hook=lambda number: number.item())
    write_arrays(
        file := review.new_file(),
        figures=np.frombuffer(figures, np.uint8),
        episodes=snapshot.episodes.rows,
        leads=np.array(snapshot.episodes.leads, str),
        kinds=np.array(KINDS),  # a later release may have more, in another order
    )
    return file


def was_finished(review: Review) -> bool:
    """Whether the review is finished, or undo or redo could make it so."""
    return bool(review.versions) or any(step.title == _FINISH for step in review.headings)


def reopen(review: Review) -> Change:
    documents = replace(review.latest().documents, finished=None)
    if review.signed:
        return review.begin_amendment()
    return review.commit("Reopen the review", documents=documents)


@lru_cache(maxsize=1)
def read_signed(file: Path, fs: float) -> tuple[SignedFigures, Episodes]:
    arrays = read_arrays(file)
    rows = np.zeros(len(arrays["episodes"]), ROW)
    rows["blocked_p_waves"] = -1
    for name in arrays["episodes"].dtype.names or ():
        rows[name] = arrays["episodes"][name]
    rows["rank"] = np.array([KINDS.index(EpisodeKind(kind)) for kind in arrays["kinds"]])[
        rows["rank"]
    ]
    episodes = Episodes(rows, fs, tuple(map(str, arrays.get("leads", ()))))
    return msgspec.json.decode(arrays["figures"].tobytes(), type=SignedFigures), episodes


def _figures_of(snapshot: Snapshot) -> SignedFigures:
    summary = snapshot.summary
    return SignedFigures(
        datetime.now().astimezone().replace(microsecond=0),
        headlines(summary),
        key_findings(summary),
        summary_sections(summary),
        hrv_section(summary),
        hourly_rows(summary),
        hourly_total(summary),
        exported_summary(summary),
        trend_rows(summary.trend_figures),
    )
