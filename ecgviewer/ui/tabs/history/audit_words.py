"""The audit trail's codes in words."""

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.labels import short_name
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.ui.look.theme import SPAN_NAMES
from ecgviewer.ui.widgets.plain_text import counted

_PLAIN = {
    Subject.MOVED_BEAT: "Moved a beat",
    Subject.GROUPING: "Split or merged templates",
    Subject.LIKE_STRETCHES: "Changed which stretches follow an answer",
    Subject.P_WAVE: "Added or removed a P wave",
    Subject.USUAL_BEAT: "Changed the marks of the usual beat",
    Subject.THRESHOLDS: "Changed thresholds",
    Subject.PATIENT: "Changed the patient's details",
    Subject.START_TIME: "Corrected the start time",
    Subject.DIARY: "Changed the diary",
    Subject.BOOKMARKS: "Changed the strips for the report",
    Subject.CONCLUSION: "Wrote the conclusion",
    Subject.LAYOUT: "Changed the report's ticks, strips or sections",
    Subject.IMPORT: "Imported an annotation file",
    Subject.RETRAIN: "Retrained the model",
    Subject.FINISH: "Finished the review",
    Subject.REOPEN: "Reopened the review",
    Subject.KEPT_ASIDE: "The edits made with no server were kept aside, as others had come first",
    Subject.REPLACED: "Put another version of the review in this one's place",
    Subject.REMOVED: "Removed the review",
}
_OUTPUTS = {Subject.LABELS: "the labels", Subject.REVIEW: "the whole review"}
_PREFIXES = {Action.UNDO: "Undid: ", Action.REDO: "Redid: "}
#: Of these, only the text that came is shown. A row has no room for two conclusions.
_LONG_TEXTS = (Subject.CONCLUSION,)


def audit_text(entry: AuditEntry) -> str:
    deed, version = entry.deed, entry.version
    if entry.action == Action.SIGN:
        return f"Signed version {version}"
    if entry.action == Action.PRE_READ:
        return "Handed the review on as pre-read"
    if entry.action in (Action.EXPORT, Action.PRINT):
        report = f"version {version} of the report" if version else "the unsigned report"
        verb = "Printed" if entry.action == Action.PRINT else "Exported"
        return f"{verb} {_OUTPUTS.get(deed.subject, report)} to {deed.code}"
    amends = f" (begins an amendment of version {version})" if version else ""
    return " ".join(f"{_PREFIXES.get(entry.action, '')}{_deed_text(deed)}{amends}".split())


def _deed_text(deed: Deed) -> str:
    beats = counted(deed.beats, "beat")
    match deed.subject:
        case Subject.BEATS | Subject.TEMPLATE | Subject.ANSWER:
            how = {Subject.TEMPLATE: " by template", Subject.ANSWER: " as an answer"}
            names = ", ".join(map(short_name, deed.code))
            done = f"Labelled {beats} {names}" if names else f"Deleted {beats}"
            return done + how.get(deed.subject, "")
        case Subject.RHYTHM:
            return f"Marked: {SPAN_NAMES[SpanKind(deed.code)]}" if deed.code else "Took off a mark"
        case Subject.EPISODE:
            verdict = deed.changes[0][2].capitalize() or "Took back the verdict on"
            return f"{verdict}: {EpisodeKind(deed.code).label}"
        case Subject.ANALYSIS:
            return f"Analysed with {deed.code}"
    text = _PLAIN.get(deed.subject, "Changed the review")
    changes = "; ".join(_change_text(deed.subject, *each) for each in deed.changes)
    return f"{text}: {changes}" if changes else text


def _change_text(subject: Subject, name: str, was: str, now: str) -> str:
    field = "" if name == subject else f"{name.replace('_', ' ')} "
    if was and now and subject not in _LONG_TEXTS:
        return f"{field}“{was}” to “{now}”"
    return f"{field}“{now}”" if now else f"{field}“{was}” removed"
