"""Which pages the window shows and prints."""

from collections.abc import Callable
from functools import partial

from ecgviewer.core.report_layout import Form
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.report.document import Document
from ecgviewer.report.pages import Pages, SignedPages
from ecgviewer.study.study import Study
from ecgviewer.ui.state.preferences import Preferences


def pages_maker(
    study: Study, preferences: Preferences, signal: FilteredSignal | None = None
) -> Callable[[], Pages]:
    """What a thread calls to get the signed report, or else that of the review as it stands."""
    form = Form(preferences.report_form)
    if version := study.signatures.version:
        return partial(SignedPages, study.signatures.pdf(version, form))
    return partial(Document, study.snapshot(), paper=preferences.paper, form=form, signal=signal)
