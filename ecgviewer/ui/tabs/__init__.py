"""The tabs under the strip, one a file."""

from collections.abc import Iterator
from pkgutil import resolve_name

from PySide6.QtWidgets import QWidget

from ecgviewer.ui.context import ReviewContext

#: In the order in which a review goes through them.
_TITLES = ("Review", "Changes", "Templates", "Episodes", "Page", "Intervals", "Summary", "Notes")


def create_tabs(context: ReviewContext) -> Iterator[tuple[str, QWidget]]:
    """Each tab with its title. One is imported and built at a time, so the window stays alive."""
    for title in _TITLES:
        yield title, resolve_name(f"{__name__}.{title.lower()}:{title}Tab")(context)
