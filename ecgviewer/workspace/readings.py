"""One file, in each of the ways in which a review or the user may want it read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions, Rules
from ecgviewer.formats.channels import describe_channels
from ecgviewer.formats.leads import FileRecording, choose_leads, look_of_channel, refuse_beat_list
from ecgviewer.formats.likeness import Look
from ecgviewer.formats.reader_table import Opener
from ecgviewer.formats.readers import reader_of
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.study.storage.identity import Contents, Fingerprint
from ecgviewer.workspace.import_choices import remembered_choices
from ecgviewer.workspace.workspace import Workspace


class FileReadings:
    """Parses the file once for each way."""

    def __init__(self, path: Path, cache: Path | None, fs: float | None = None) -> None:
        """`fs` is the rate that it is likely to be wanted at."""
        self._reader, self.path = reader_of(path)
        self._cache, self._fs = cache, fs
        self._sources: dict[tuple[Opener, float | None], SignalFile] = {}
        #: The file, if it is of a format whose header settles its rate.
        self.with_header = None if self._reader.takes_rate else self.source(ReadOptions())
        self.files = self.with_header.files if self.with_header else (self.path,)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint.of(self.files)

    @cached_property
    def contents(self) -> Contents | None:
        """None if only an earlier release can read the file."""
        parsed = (own for (opener, _), own in self._sources.items() if opener is self._reader.open)
        with suppress(RecordingError):
            source = next(parsed, None) or self.source(ReadOptions(self._fs))
            return Contents.of(source, self.fingerprint)
        return None

    def source(self, options: ReadOptions) -> SignalFile:
        opener = self._reader.opener(options.rules)
        way = opener, options.fs if self._reader.takes_rate else None
        if way not in self._sources:
            self._sources[way] = opener(self.path, options, self._cache)
        return self._sources[way]

    def recording(self, leads: Sequence[str] | None, options: ReadOptions) -> FileRecording:
        return choose_leads(self.source(options), leads, options)

    def first_lengths(self) -> set[int]:
        """The numbers of samples that its channels had in release 0.1.0."""
        with suppress(RecordingError):
            return {s.n_samples for s in self.source(ReadOptions(rules=Rules.RELEASE_0_1)).signals}
        return set()

    def with_remembered(
        self, workspace: Workspace, leads: Sequence[str] | None, fs: float | None
    ) -> tuple[Sequence[str] | None, ReadOptions, list[str]]:
        """The leads and options, filled in from the choices for its layout, and a word on that."""
        source = self.source(ReadOptions(fs))
        choices = remembered_choices(workspace, source)
        if not choices or not _has_signal_in(source, choices.leads):
            return leads, ReadOptions(fs), []
        if not leads:
            refuse_beat_list(source)
        elif tuple(leads) != choices.leads:  # the unit was that of other channels
            choices = replace(choices, leads=tuple(leads), unit=None)
        choices = replace(choices, fs=fs or choices.fs)
        note = f"Read with the Import Settings of an earlier file of this layout: {choices}"
        return choices.leads, ReadOptions(choices.fs, choices.unit), [note]


def _has_signal_in(source: SignalFile, leads: Sequence[str]) -> bool:
    """False too if the electrodes were plugged into other inputs this time."""
    names = [channel.name for channel in describe_channels(source.signals)]
    looks = (look_of_channel(source, names.index(lead)) for lead in leads)
    return set(leads) <= set(names) and any(look is not Look.FLAT for look in looks)
