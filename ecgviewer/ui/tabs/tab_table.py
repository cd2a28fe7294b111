"""The list of tabs, in the order in which a review goes through them."""

from collections.abc import Iterator

from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.panel import Panel


def create_tabs(context: ReviewContext, app: AppContext) -> Iterator[tuple[str, Panel]]:
    """Each tab with its title. It is imported only when its turn comes, after the first trace."""
    from ecgviewer.ui.tabs.review.review_tab import ReviewTab

    yield "Review", ReviewTab(context)
    from ecgviewer.ui.tabs.changes.changes_tab import ChangesTab

    yield "Changes", ChangesTab(context)
    from ecgviewer.ui.tabs.templates.templates_tab import TemplatesTab

    yield "Templates", TemplatesTab(context)
    from ecgviewer.ui.tabs.episodes.episodes_tab import EpisodesTab

    yield "Episodes", EpisodesTab(context)
    from ecgviewer.ui.tabs.page.page_tab import PageTab

    yield "Page", PageTab(context)
    from ecgviewer.ui.tabs.intervals.intervals_tab import IntervalsTab

    yield "Intervals", IntervalsTab(context)
    from ecgviewer.ui.tabs.summary.summary_tab import SummaryTab

    yield "Summary", SummaryTab(context)
    from ecgviewer.ui.tabs.notes.notes_tab import NotesTab

    yield "Notes", NotesTab(context)
    from ecgviewer.ui.tabs.models.models_tab import ModelsTab

    yield "Models", ModelsTab(context, app)
