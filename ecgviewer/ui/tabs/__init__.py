"""The tabs under the strip, one a file."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.tabs.episodes import EpisodesTab
from ecgviewer.ui.tabs.intervals import IntervalsTab
from ecgviewer.ui.tabs.notes import NotesTab
from ecgviewer.ui.tabs.page import PageTab
from ecgviewer.ui.tabs.review import ReviewTab
from ecgviewer.ui.tabs.summary import SummaryTab
from ecgviewer.ui.tabs.templates import TemplatesTab


def create_tabs(context: ReviewContext) -> Iterator[tuple[str, QWidget]]:
    """Each tab with its title, in the order in which a review goes through them."""
    yield "Review", ReviewTab(context)
    yield "Templates", TemplatesTab(context)
    yield "Episodes", EpisodesTab(context)
    yield "Page", PageTab(context)
    yield "Intervals", IntervalsTab(context)
    yield "Summary", SummaryTab(context)
    yield "Notes", NotesTab(context)
