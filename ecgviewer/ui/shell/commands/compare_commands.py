"""Other opinions on the beats: an annotation file to import or compare with, or a second model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ecgviewer.core.beats import Beats
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.notes import Status
from ecgviewer.findings.ec57 import disagreements
from ecgviewer.study.edits.change import Change
from ecgviewer.study.importing import describe_annotations
from ecgviewer.ui.dialogs.file_choosers import choose_file
from ecgviewer.ui.shell.commands.model_commands import ModelCommands
from ecgviewer.ui.state.navigation import Navigator
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.state.stepper import BeatList, Comparison
from ecgviewer.ui.widgets.menu_entries import add
from ecgviewer.ui.widgets.notices import Notice, NoticeBar, Offers
from ecgviewer.ui.widgets.plain_text import counted

_SECOND_OPINION = "Asking for a second opinion"
_ANNOTATION_FILES = "Annotations (*.atr *.ann *.edf *.bdf);;All files (*)"


class CompareCommands(QObject):
    """Finds the disagreements again after each edit, so that they count down when settled."""

    def __init__(
        self,
        context: ReviewContext,
        page: QWidget,
        model_commands: ModelCommands,
        notices: NoticeBar,
    ) -> None:
        super().__init__(page)
        self._context, self._page, self._notices = context, page, notices
        #: A comparison that was asked for and is not on show yet, as (name, beats).
        self._wanted: tuple[str, Beats] | None = None
        menu = model_commands.menu
        menu.addSeparator()
        self._opinion_menu = model_commands.models_menu(
            "&Second Opinion From", self._second_opinion
        )
        add(menu, "Compare with a &File…", lambda: self._with_file(self._compare_file))
        self._stop = add(menu, "Stop Com&paring", lambda: context.stepper.compare_with(None))
        add(menu, "&Import Labels from a File…", lambda: self._with_file(self._import))
        context.changed.connect(self._follow)
        context.stepper.changed.connect(self._enable)
        context.activities.changed.connect(self._enable)
        self._enable()

    def offer_companion(self) -> None:
        study = self._context.study
        if study.status == Status.NEW and (companion := study.companion):
            offers = (
                ("&Import as Starting Labels", partial(self._import, companion)),
                ("&Compare", partial(self._compare_file, companion)),
            )

            def describe() -> Notice:
                try:
                    holds = describe_annotations(study.recording, companion)
                except RecordingError as error:
                    return Notice(f"{companion.name} cannot be used. {error}", topic="companion")
                text = f"This recording comes with {companion.name}, which holds {holds}."
                return Notice(text, offers=offers, topic="companion")

            self._context.compute("companion", describe, self._notices.post)

    def _enable(self) -> None:
        context = self._context
        asking = context.activities.find(_SECOND_OPINION)
        self._opinion_menu.setEnabled(context.study.analyzed and not asking)
        self._stop.setEnabled(context.stepper.comparison is not None)
        if context.stepper.comparison is None and self._wanted is None:
            self._notices.withdraw("comparison")

    def _with_file(self, use: Callable[[Path], None]) -> None:
        context = self._context
        start = context.study.companion or context.recording.path.parent
        if path := choose_file(self._page, "Choose an Annotation File", start, _ANNOTATION_FILES):
            self._notices.withdraw("companion")
            use(path)

    def _import(self, path: Path) -> None:
        self._context.editor.run(lambda: self._context.study.import_annotations(path))

    def _compare_file(self, path: Path) -> None:
        other = self._context.editor.run(lambda: self._context.study.read_comparison(path))
        if other is not None:
            self._compare(path.name, other)

    def _second_opinion(self, model: str) -> None:
        start = partial(self._context.study.start_second_opinion, model)
        self._context.activities.launch(_SECOND_OPINION, start, partial(self._compare, model))

    def _compare(self, name: str, other: Beats) -> None:
        context = self._context
        self._wanted = (name, other)
        if context.study.analyzed or len(context.beats):
            self._find_disagreements(name, other)
        else:
            text = f"{name} will be compared once the recording has been analysed."
            self._notices.post(Notice(text, topic="comparison"))

    def _follow(self, change: Change) -> None:
        if self._wanted:
            self._find_disagreements(*self._wanted)
        elif (shown := self._context.stepper.comparison) and change.beats_changed:
            self._find_disagreements(shown.name, shown.beats)

    def _find_disagreements(self, name: str, other: Beats) -> None:
        ours, fs = self._context.beats, self._context.recording.fs

        def work() -> Comparison:
            return Comparison(
                name, other, BeatList("Disagreements", disagreements(ours, other, fs))
            )

        self._context.compute("comparison", work, self._show)

    def _show(self, comparison: Comparison) -> None:
        context, is_new, self._wanted = self._context, self._wanted is not None, None
        if is_new or context.stepper.comparison:
            context.stepper.compare_with(comparison)
        if is_new:
            context.stepper.offer([], "")
            count = len(comparison.disagreements.samples)
            verdict = f"disagrees on {counted(count, 'beat')}" if count else "agrees on every beat"
            offers: Offers = (("&Step Through Them", self._step_through),) if count else ()
            text = f"{comparison.name} {verdict}. Its labels stand under ours on the strip."
            self._notices.post(Notice(text, offers=offers, topic="comparison"))

    def _step_through(self) -> None:
        self._context.stepper.offer([], "")
        Navigator(self._context).to_first_listed()
