"""The stages of a review and their tabs, in the order of the work."""

from collections.abc import Callable

from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.changes.changes_tab import ChangesTab
from ecgviewer.ui.tabs.episodes.episodes_tab import EpisodesTab
from ecgviewer.ui.tabs.history.history_tab import HistoryTab
from ecgviewer.ui.tabs.intervals.intervals_tab import IntervalsTab
from ecgviewer.ui.tabs.notes.notes_tab import NotesTab
from ecgviewer.ui.tabs.page.page_tab import PageTab
from ecgviewer.ui.tabs.report.report_tab import ReportTab
from ecgviewer.ui.tabs.review.review_tab import ReviewTab
from ecgviewer.ui.tabs.summary.summary_tab import SummaryTab
from ecgviewer.ui.tabs.templates.templates_tab import TemplatesTab
from ecgviewer.ui.tabs.trends.trends_tab import TrendsTab
from ecgviewer.ui.widgets.panel import Panel

#: For each stage, the titles of its tabs and what makes them.
STAGES: dict[str, dict[str, Callable[[ReviewContext, AppContext], Panel]]] = {
    "Check": {
        "Review": lambda context, _: ReviewTab(context),
        "Changes": lambda context, _: ChangesTab(context),
    },
    "Browse": {
        "Templates": lambda context, _: TemplatesTab(context),
        "Episodes": lambda context, _: EpisodesTab(context),
        "Page": lambda context, _: PageTab(context),
        "Intervals": lambda context, _: IntervalsTab(context),
        "Trends": lambda context, _: TrendsTab(context),
    },
    "Write up": {
        "Notes": NotesTab,
        "Summary": lambda context, _: SummaryTab(context),
        "Report": ReportTab,
        "History": lambda context, _: HistoryTab(context),
    },
}
