"""A file as it is understood before it is opened, for the user to check and put right."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Channel, ReadOptions
from ecgviewer.formats.channels import describe_channels, step_mv
from ecgviewer.formats.leads import NoEcgChannelError, find_leads, refuse_beat_list
from ecgviewer.formats.limits import MAX_LEADS
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import TableFile
from ecgviewer.formats.units import gain_of, lead_units


@dataclass(frozen=True)
class Preview:
    source: SignalFile
    channels: tuple[Channel, ...]
    #: Indices of the channels that are taken for leads; there may be none.
    leads: tuple[int, ...]
    #: What was guessed about the leads.
    lead_notes: tuple[str, ...]
    #: What the user has said so far.
    options: ReadOptions

    @classmethod
    def of(cls, source: SignalFile, names: Sequence[str] | None, options: ReadOptions) -> "Preview":
        if not names:
            refuse_beat_list(source)
        try:
            channels, leads, notes = find_leads(source, names)
        except NoEcgChannelError as error:
            channels, leads = describe_channels(source.signals), []
            notes = [f"No channel looks like ECG{error.seems}"]
        return cls(source, channels, tuple(leads[:MAX_LEADS]), tuple(notes), options)

    @property
    def takes_rate(self) -> bool:
        """False where the file's format settles the rate."""
        return isinstance(self.source, TableFile)

    @property
    def fs(self) -> float | None:
        if isinstance(self.source, TableFile) and self.source.lacks_rate:
            return None
        return max(self.channels[n].fs for n in self.leads or range(len(self.channels)))

    @property
    def duration_s(self) -> float:
        return max(signal.n_samples / signal.fs for signal in self.source.signals)

    def at_rate(self, fs: float) -> "Preview":
        """The preview at another rate. The leads are judged again, since their look changes."""
        if not isinstance(self.source, TableFile):
            return self
        return self.of(replace(self.source.at_rate(fs), beat_list=""), None, self.options)

    def unit_of(self, leads: Sequence[int]) -> tuple[str, list[str]]:
        """The unit that these leads would be read in, if any, and what is in doubt about it."""
        units, doubts = lead_units(self.source, self.channels, leads, self.options.unit)
        return next((unit for unit in units.values() if step_mv(unit)), ""), doubts

    def trace(
        self, index: int, start_s: float, length_s: float, unit: str | None = None
    ) -> NDArray[np.float32]:
        """Part of a channel; in millivolts if it states a voltage or is given a `unit`."""
        signal = self.source.signals[index]
        start, count = (round(seconds * signal.fs) for seconds in (start_s, length_s))
        values = self.source.read_part(index, start, count)
        return values * np.float32(gain_of(signal.unit, unit or signal.unit))
