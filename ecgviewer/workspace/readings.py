"""One file, in each of the ways in which a review or the user may want it read."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions, Rules
from ecgviewer.formats.leads import FileRecording, choose_leads
from ecgviewer.formats.reader_table import Opener
from ecgviewer.formats.readers import reader_of
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.study.storage.identity import Contents, Fingerprint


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
        """What identifies the file's samples. None if only an earlier release can read it."""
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
