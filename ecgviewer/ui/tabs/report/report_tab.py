"""The Report tab: what to check and to print, the conclusion, and the report as it will print."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QScrollArea, QSplitter, QTabWidget, QToolButton, QWidget

from ecgviewer.core.report_layout import Form
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.draft import draft_conclusion
from ecgviewer.findings.words.figures import Finding
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.report.example_strips import ExampleStrip, ExampleStrips
from ecgviewer.report.pages import Pages
from ecgviewer.report.signing_words import unchecked_line
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.report.conclusion import Conclusion
from ecgviewer.ui.tabs.report.finding_list import FindingList
from ecgviewer.ui.tabs.report.page_view import LargePages, Preview
from ecgviewer.ui.tabs.report.section_list import SectionList
from ecgviewer.ui.tabs.report.shown_pages import pages_maker
from ecgviewer.ui.tabs.report.strip_list import StripList
from ecgviewer.ui.widgets.controls import STRETCH, button, column, fill, named, row
from ecgviewer.ui.widgets.panel import FormPanel
from ecgviewer.workspace.clinic_settings import ClinicSettings

#: The shares of the width that the lists, the conclusion and the pages begin with.
_SHARES = (320, 320, 360)


class _Contents(NamedTuple):
    findings: list[Finding]
    draft: str
    unchecked: str
    strips: list[ExampleStrip]


class ReportTab(FormPanel):
    KEYS = (
        ("Up, Down", "Show each finding or strip on the ECG"),
        ("Space or Enter", "Tick the finding as checked and go to the next, or take the tick off"),
        ("F2", "Caption the selected strip"),
        ("X or Del", "Leave out the selected strip or pacemaker suspicion, or bring it back"),
    )

    def __init__(self, context: ReviewContext, app: AppContext) -> None:
        super().__init__(context)
        self._app = app
        #: It keeps the pieces that were last read, and an edit seldom moves a strip.
        self._signal = FilteredSignal(context.recording)
        self.findings, self.strips = FindingList(context), StripList(context)
        self.sections = SectionList(context)
        self.lists = QTabWidget(documentMode=True)
        self.lists.addTab(self.findings, "Findings")
        self.lists.addTab(self.strips, "Strips")
        sections = QScrollArea(widgetResizable=True)
        sections.setFrameShape(QScrollArea.Shape.NoFrame)
        sections.setWidget(self.sections)
        self.lists.addTab(sections, "Sections")
        self.conclusion = Conclusion(
            context, lambda: ClinicSettings.read(app.workspace.root).phrases
        )
        self.preview, self.large = Preview(context), LargePages(context, self)
        self.preview.setToolTip("Click to read the pages at a larger size")
        self.preview.clicked.connect(self._open_large)
        self.form = named(QComboBox(), "Form", "The short form has at most three pages")
        for form in Form:
            self.form.addItem(form.capitalize(), form.value)
        self.form.activated.connect(self._choose_form)
        read = button("Read", "Read the pages at a larger size", self._open_large)
        buttons = row(self.form, read, STRETCH, spacing=3)
        for action in context.write_up_actions:
            buttons.addWidget(tool := QToolButton())
            tool.setDefaultAction(action)
            tool.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        middle = QWidget()
        middle.setLayout(column((self.conclusion, 1), buttons, spacing=3))
        splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        for part in (self.lists, middle, self.preview):
            splitter.addWidget(part)
        splitter.setSizes([10 * share for share in _SHARES])
        fill(self, row(splitter))
        self.setFocusProxy(self.findings)
        app.report_settings_changed.connect(self.invalidate)

    def refresh(self) -> None:
        context, preferences = self.context, self._app.preferences
        self.form.setCurrentIndex(self.form.findData(preferences.report_form))
        self.sections.refresh()
        self.conclusion.refresh()
        if not (context.study.analyzed or len(context.beats)):
            self.preview.placeholder = "The recording has not been analysed yet."
            self.preview.show_pages(None)
            return
        work = partial(_contents, context.study.snapshot())
        context.compute_after_findings(self, work, self._take_contents)
        if make := context.editor.run(
            partial(pages_maker, context.study, preferences, self._signal)
        ):
            context.compute(self.preview, make, self._take_pages)

    def take_label(self, symbol: str | None) -> bool:
        if symbol is None and self.strips.table.hasFocus():
            self.strips.remove_current()
        elif symbol is None and self.findings.table.hasFocus():
            self.findings.dismiss_current()
        else:
            return False
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field must not go on to the window, where it would confirm beats."""
        event.setAccepted(event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter))

    def _choose_form(self) -> None:
        self._app.preferences.report_form = self.form.currentData()
        self.invalidate()

    def _open_large(self) -> None:
        self.conclusion.save()
        self.large.open_on(self.preview.pages, self.window())

    def _take_pages(self, pages: Pages) -> None:
        self.preview.show_pages(pages)
        if self.large.isVisible():
            self.large.preview.show_pages(pages)

    def _take_contents(self, contents: _Contents) -> None:
        self.findings.show_findings(contents.findings)
        self.strips.show_strips(contents.strips)
        self.conclusion.refresh(contents.draft)
        self.conclusion.unchecked.set_text(contents.unchecked)
        self.conclusion.unchecked.setVisible(bool(contents.unchecked))


def _contents(snapshot: Snapshot) -> _Contents:
    examples = ExampleStrips(snapshot)
    draft = "" if snapshot.signed else draft_conclusion(snapshot)
    unchecked, _ = unchecked_line(snapshot)
    return _Contents(key_findings(snapshot.summary), draft, unchecked, [examples.front, *examples])
