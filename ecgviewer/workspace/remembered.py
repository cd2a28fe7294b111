"""Whether the choices that were made for one file are right for another of its layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.channel_looks import Look
from ecgviewer.formats.channels import describe_channels
from ecgviewer.formats.leads import look_of_channel, refuse_beat_list
from ecgviewer.formats.pace import PACE_EXCERPT_S, PACE_EXCERPTS, pace_of
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import TableFile
from ecgviewer.workspace.import_choices import remembered_choices
from ecgviewer.workspace.workspace import Workspace

#: How the note begins that says what was taken over.
REMEMBERED = "Read with the Import Settings of an earlier file of this layout"
#: Time stamps that are so far from a remembered rate are another device's.
_RATE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Settings:
    leads: Sequence[str] | None
    options: ReadOptions
    #: What was taken over from an earlier file, or else why its choices were not.
    taken: tuple[str, ...] = ()
    refused: tuple[str, ...] = ()


def settings_for(
    workspace: Workspace, source: SignalFile, leads: Sequence[str] | None, fs: float | None
) -> Settings:
    """The given leads and rate, filled in from the choices for the file's layout if those fit."""
    given, choices = Settings(leads, ReadOptions(fs)), remembered_choices(workspace, source)
    names = [channel.name for channel in describe_channels(source.signals)]
    if not choices or not set(choices.leads) <= set(names):
        return given
    channels = [names.index(lead) for lead in choices.leads]
    if all(look_of_channel(source, channel) is Look.FLAT for channel in channels):
        return given  # the electrodes were plugged into other inputs this time
    if not leads:
        refuse_beat_list(source)
    elif tuple(leads) != choices.leads:  # the unit was that of other channels
        choices = replace(choices, leads=tuple(leads), unit=None)
    if choices.fs and not fs and (reason := _contradiction(source, channels, choices.fs)):
        refused = f"The {choices.fs:g} Hz of an earlier file of this layout is not used: {reason}"
        return replace(given, refused=(refused,))
    choices = replace(choices, fs=fs or choices.fs)
    return Settings(
        choices.leads, ReadOptions(choices.fs, choices.unit), (f"{REMEMBERED}: {choices}",)
    )


def _contradiction(source: SignalFile, channels: Sequence[int], fs: float) -> str:
    """Why the file was not sampled at `fs`; empty if it may have been."""
    if not isinstance(source, TableFile):
        return ""
    if source.timed_fs and abs(source.timed_fs / fs - 1) > _RATE_TOLERANCE:
        return f"this file's time stamps give {source.timed_fs:g} Hz"
    at_rate = source.at_rate(fs)
    pieces = [p for n in channels for p in at_rate.excerpts(n, PACE_EXCERPT_S, PACE_EXCERPTS)]
    pace = pace_of(pieces, fs)
    if pace is None or pace.is_likely:
        return ""
    return f"at that rate the beats would come at {60 / pace.rr_s:.0f} bpm"
