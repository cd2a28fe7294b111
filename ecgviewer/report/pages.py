"""A report as pages to look at, whether it is being written or was signed."""

from typing import Protocol

from PySide6.QtCore import QSizeF
from PySide6.QtGui import QImage


class Pages(Protocol):
    size_mm: QSizeF

    def __len__(self) -> int: ...

    def picture(self, number: int, width_px: int) -> QImage:
        """One page, counted from 0."""
