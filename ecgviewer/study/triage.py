"""A review's main findings, left beside it for the worklist."""

from ecgviewer.findings.calls import call_sizes
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.headline import headline, main_kinds
from ecgviewer.study.storage.reminders import Triage, read_reminder, write_reminder
from ecgviewer.study.storage.review import Review


def write_triage(review: Review, summary: Summary) -> None:
    """Store the worklist's line for the review as it stands, unless that is there."""
    urgent = bool(summary.episodes.urgent.any() or summary.uncompared)
    worst = "".join(main_kinds(summary)[:1])
    figures = review.signed.figures if review.signed else MainFigures.of(summary)
    triage = Triage(review.revision, headline(summary), urgent, worst, call_sizes(summary), figures)
    if triage != read_reminder(review.folder, Triage):
        write_reminder(review.folder, triage)
