"""What was said about a file when its review began, which stays with the review."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from ecgviewer.core.recording import Recording
from ecgviewer.study.storage.records import Entry
from ecgviewer.workspace.remembered import REMEMBERED


def with_notes(
    recording: Recording, guesses: Sequence[str] = (), warnings: Sequence[str] = ()
) -> Recording:
    """The recording with these notes after its own, each once."""
    return replace(
        recording,
        guesses=tuple(dict.fromkeys([*recording.guesses, *guesses])),
        warnings=tuple(dict.fromkeys([*recording.warnings, *guesses, *warnings])),
    )


def with_stored_notes(recording: Recording, entry: Entry) -> Recording:
    """Add the notes of `entry` that still hold, since stored leads and rates look like facts."""
    if entry.leads != recording.leads:
        return with_notes(
            recording, [note for note in entry.guesses if note.startswith(REMEMBERED)]
        )
    former_name = PureWindowsPath(entry.path).name  # takes either kind of slash
    stored = entry.warnings if entry.options == recording.options else ()
    renamed = [
        note.replace(former_name, recording.path.name)
        for note in stored
        if note not in entry.guesses
    ]
    return with_notes(recording, entry.guesses, renamed)
