"""The tabs, in the order in which a review goes through them."""

from collections.abc import Callable

from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.changes.changes_tab import ChangesTab
from ecgviewer.ui.tabs.episodes.episodes_tab import EpisodesTab
from ecgviewer.ui.tabs.intervals.intervals_tab import IntervalsTab
from ecgviewer.ui.tabs.models.models_tab import ModelsTab
from ecgviewer.ui.tabs.notes.notes_tab import NotesTab
from ecgviewer.ui.tabs.page.page_tab import PageTab
from ecgviewer.ui.tabs.review.review_tab import ReviewTab
from ecgviewer.ui.tabs.summary.summary_tab import SummaryTab
from ecgviewer.ui.tabs.templates.templates_tab import TemplatesTab
from ecgviewer.ui.tabs.trends.trends_tab import TrendsTab
from ecgviewer.ui.widgets.panel import Panel

#: Each tab's title, and what makes it.
TABS: dict[str, Callable[[ReviewContext, AppContext], Panel]] = {
    "Review": lambda context, _: ReviewTab(context),
    "Changes": lambda context, _: ChangesTab(context),
    "Templates": lambda context, _: TemplatesTab(context),
    "Episodes": lambda context, _: EpisodesTab(context),
    "Page": lambda context, _: PageTab(context),
    "Intervals": lambda context, _: IntervalsTab(context),
    "Summary": lambda context, _: SummaryTab(context),
    "Notes": lambda context, _: NotesTab(context),
    "Models": ModelsTab,
    "Trends": lambda context, _: TrendsTab(context),
}
