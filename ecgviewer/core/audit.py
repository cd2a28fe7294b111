"""The audit trail's entries: codes, numbers and users' own text. Part of the review format."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Action(StrEnum):
    EDIT = "edit"
    UNDO = "undo"
    REDO = "redo"
    RETRAIN = "retrain"
    PRE_READ = "pre_read"
    SIGN = "sign"
    EXPORT = "export"
    PRINT = "print"


class Subject(StrEnum):
    """What was edited, or what went out."""

    BEATS = "beats"
    ANSWER = "answer"
    TEMPLATE = "template"
    MOVED_BEAT = "moved_beat"
    GROUPING = "grouping"
    RHYTHM = "rhythm"
    LIKE_STRETCHES = "like_stretches"
    EPISODE = "episode"
    P_WAVE = "p_wave"
    USUAL_BEAT = "usual_beat"
    THRESHOLDS = "thresholds"
    PATIENT = "patient"
    START_TIME = "start_time"
    DIARY = "diary"
    BOOKMARKS = "bookmarks"
    CONCLUSION = "conclusion"
    LAYOUT = "layout"
    IMPORT = "import"
    ANALYSIS = "analysis"
    RETRAIN = "retrain"
    FINISH = "finish"
    REOPEN = "reopen"
    REVIEW = "review"
    LABELS = "labels"
    REPORT = "report"
    #: In a shared clinic, of a whole review.
    KEPT_ASIDE = "kept_aside"
    REPLACED = "replaced"
    REMOVED = "removed"


@dataclass(frozen=True)
class Deed:
    """What an entry is about. An undo or a redo has that of the edit."""

    subject: Subject = Subject.REVIEW
    #: The samples `start <= n < stop` that it touched, if it has a place.
    place: tuple[int, int] | None = None
    beats: int = 0
    #: A beat symbol, a kind of span or episode, a model's name, or where a file went.
    code: str = ""
    #: The name of each value that changed, with its text before and after.
    changes: tuple[tuple[str, str, str], ...] = ()


@dataclass(frozen=True)
class AuditEntry:
    time: datetime
    user: str
    action: Action
    deed: Deed
    #: The signed version that this made, put out, or began to amend.
    version: int | None = None
