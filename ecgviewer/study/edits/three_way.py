"""Joins one window's change to notes or thresholds with what another window has stored since."""

from dataclasses import asdict, replace
from typing import TypeVar

from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.core.patient import Patient
from ecgviewer.findings.episodes.thresholds import Thresholds

T = TypeVar("T", Patient, Thresholds)


def fields_joined(shown: T, ours: T, stored: T) -> T:
    """`stored`, with each field in which `ours` differs from what was `shown`."""
    changed = {name: new for name, new in asdict(ours).items() if new != getattr(shown, name)}
    return replace(stored, **changed)


def notes_joined(shown: Notes, ours: Notes, stored: Notes) -> Notes:
    """If both have written a conclusion, both are kept."""
    if stored == shown:
        return ours
    conclusion = stored.conclusion if ours.conclusion == shown.conclusion else ours.conclusion
    if stored.conclusion != shown.conclusion and stored.conclusion not in conclusion:
        conclusion = f"{stored.conclusion}\n{conclusion}".strip()
    return Notes(
        fields_joined(shown.patient, ours.patient, stored.patient),
        _entries_joined(shown.diary, ours.diary, stored.diary),
        _entries_joined(shown.bookmarks, ours.bookmarks, stored.bookmarks),
        conclusion,
        stored.layout if ours.layout == shown.layout else ours.layout,
        stored.order if ours.order == shown.order else ours.order,
    )


def _entries_joined(
    shown: tuple[TimedNote, ...], ours: tuple[TimedNote, ...], stored: tuple[TimedNote, ...]
) -> tuple[TimedNote, ...]:
    added, removed = set(ours) - set(shown), set(shown) - set(ours)
    return tuple(sorted((set(stored) - removed) | added))
