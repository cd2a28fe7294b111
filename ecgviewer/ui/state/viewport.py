"""Which samples are on the strip."""

from PySide6.QtCore import QObject, Signal

from ecgviewer.core.recording import Recording

_FIRST_LENGTH_S = 10


class Viewport(QObject):
    moved = Signal()

    def __init__(self, recording: Recording, parent: QObject) -> None:
        super().__init__(parent)
        self._n_samples = recording.n_samples
        self.start = 0
        #: Beyond the end of a recording that is shorter than the strip.
        self.stop = round(_FIRST_LENGTH_S * recording.fs)

    @property
    def range(self) -> tuple[int, int]:
        return self.start, self.stop

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2

    def shows(self, sample: float) -> bool:
        return self.start <= sample < self.stop

    def centre_on(self, sample: float) -> None:
        self.move_to(sample - self.length / 2)

    def move_to(self, start: float, length: int | None = None) -> None:
        """Begin at `start`, or as near to it as the recording's ends allow."""
        length = length or self.length
        first = max(min(round(start), self._n_samples - length), 0)
        if (first, first + length) != self.range:
            self.start, self.stop = first, first + length
            self.moved.emit()
