"""What the report says of who has signed it, and of what it replaces."""

from datetime import datetime

from ecgviewer.core.notes import Status
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.narrative import unchecked_findings
from ecgviewer.findings.words.wording import listing


def status_line(snapshot: Snapshot) -> tuple[str, bool]:
    """The line at the top of the first page, and whether the report is final."""
    if signature := snapshot.signature:
        kind = (
            f"Amended report, version {signature.version}" if snapshot.replaces else "Final report"
        )
        return kind, True
    if snapshot.status != Status.FINISHED:
        return f"Preliminary{' amendment' * bool(snapshot.replaces)}: not signed", False
    if snapshot.unsigned:
        return "Review finished; these are not the signed figures", False
    return f"Review finished {_when(snapshot.signed.time) if snapshot.signed else ''}".strip(), True


def replacement_notice(snapshot: Snapshot) -> str:
    """Empty unless the report is an amendment."""
    if not (old := snapshot.replaces):
        return ""
    version = f"version {old.version}, which {old.signer} signed on {_when(old.time)}"
    if snapshot.signature:
        return f"This report replaces {version}."
    return f"Once signed, this will replace {version}. Until then that one stands."


def signature_lines(snapshot: Snapshot) -> list[str]:
    """The lines under the conclusion."""
    lines = []
    if pre_read := snapshot.pre_read:
        lines.append(f"Pre-read by {pre_read.user} on {_when(pre_read.time)}.")
    if signature := snapshot.signature:
        lines.append(f"Signed by {signature.signer} on {_when(signature.time)}.")
    return lines


def unchecked_line(snapshot: Snapshot) -> tuple[str, bool]:
    """What the conclusion may therefore lack, and whether any of that is urgent."""
    if not (unchecked := unchecked_findings(snapshot.summary)):
        return "", False
    when = "Not checked at signing" if snapshot.status == Status.FINISHED else "Not yet checked"
    return f"{when}: {listing([each.name for each in unchecked])}.", unchecked[0].urgent


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d at %H:%M}"
