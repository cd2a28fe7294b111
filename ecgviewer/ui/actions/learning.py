"""The Model menu: analysis, Retrain, and other opinions to compare with."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.beats import Beats
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.findings.ec57 import disagreements
from ecgviewer.study.change import Change
from ecgviewer.study.models import Models
from ecgviewer.ui.actions.menus import add, add_switch, literal
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.dialogs.files import choose_file
from ecgviewer.ui.jobs import Job, Watchable
from ecgviewer.ui.navigation import Navigator
from ecgviewer.ui.notices import Notice, NoticeBar
from ecgviewer.ui.overview.overview import Overview
from ecgviewer.ui.text import counted

ANALYSING = "Analysing"
RETRAINING = "Retraining"
_SECOND_OPINION = "Asking for a second opinion"
_RATE_CLASSES = "Classing the rate"
_ANNOTATION_FILES = "Annotations (*.atr *.ann *.edf *.bdf);;All files (*)"


class Learning(QObject):
    #: Whether an action can be used, or what it is called, may have changed.
    updated = Signal()

    def __init__(
        self,
        context: ReviewContext,
        page: QWidget,
        models: Models,
        notices: NoticeBar,
        overview: Overview,
    ) -> None:
        super().__init__(page)
        self._context, self._page, self._models = context, page, models
        self._notices, self._overview = notices, overview
        self.menu = menu = QMenu("&Model", page)
        self.retrain = add(menu, "&Retrain on This Patient", self._retrain, "Ctrl+R")
        self.analyse = add(menu, "&Analyse", self.start_analysis)
        self.model_menu = self._models_menu("Label &With", self._switch_model)
        self.opinion_menu = self._models_menu("&Second Opinion From", self._second_opinion)
        self.rate_lane = add_switch(
            menu, "Rate &Classes in the Overview (rhythm-dnn)", self._rate_lane
        )
        menu.addSeparator()
        add(menu, "&Import Labels from a File…", lambda: self._with_file(self._import))
        add(menu, "Compare with a &File…", lambda: self._with_file(self._compare_file))
        add(menu, "Stop Com&paring", lambda: context.step_through([], ""))
        menu.addSeparator()
        self.cancel = add(menu, "Cancel Background &Job", self._cancel, "Ctrl+.")
        context.changed.connect(self._update)
        context.jobs.changed.connect(self._update)
        self._update()

    def begin(self) -> None:
        """What a recording needs on being opened."""
        study = self._context.study
        if study.state == "new" and (companion := study.companion):
            offers = (
                ("&Import as Starting Labels", partial(self._import, companion)),
                ("&Compare", partial(self._compare_file, companion)),
            )
            text = f"This recording comes with beat labels, in {companion.name}."
            self._notices.post(Notice(text, offers=offers, topic="companion"))
        if not study.analyzed:
            self.start_analysis()

    def start_analysis(self, model: str | None = None) -> None:
        self._notices.withdraw("analysis")
        self._start(partial(self._context.study.start_analysis, model), ANALYSING, self._analysed)

    def _update(self) -> None:
        context = self._context
        study, jobs = context.study, context.jobs
        idle = not (jobs.find(ANALYSING) or jobs.find(RETRAINING))
        self.retrain.setEnabled(idle and study.analyzed and study.new_corrections > 0)
        self.analyse.setEnabled(idle and not study.analyzed)
        self.model_menu.setEnabled(idle)
        self.opinion_menu.setEnabled(study.analyzed and not jobs.find(_SECOND_OPINION))
        self.rate_lane.setEnabled(len(study.beats) > 0)
        self.cancel.setEnabled(any(job.cancellable for job in jobs.running))
        if idle and not study.analyzed:
            text = "This recording has not been analysed."
            offers = (("&Analyse", self.analyse.trigger),)
            self._notices.post(Notice(text, "warning", offers, "analysis"))
        else:
            self._notices.withdraw("analysis")
        self.updated.emit()

    def _start(
        self, start: Callable[[], Watchable], title: str, on_done: Callable[[Any], object]
    ) -> bool:
        def failed(message: str) -> None:
            self._notices.post_error(f"{title} did not succeed. {message}")

        try:
            self._context.jobs.start(Job(start(), title, on_done, failed))
        except EcgViewerError as error:
            failed(str(error))
            self._update()
            return False
        return True

    def _cancel(self) -> None:
        jobs = self._context.jobs
        jobs.cancel(next(job for job in reversed(jobs.running) if job.cancellable))

    def _models_menu(self, title: str, choose: Callable[[str], None]) -> QMenu:
        menu = self.menu.addMenu(title)

        def fill() -> None:
            menu.clear()
            for card in self._models.all():
                action = add(menu, literal(card.name), partial(choose, card.name))
                action.setCheckable(menu is self.model_menu)
                action.setChecked(card.name == self._context.study.model)

        menu.aboutToShow.connect(fill)
        return menu

    def _switch_model(self, name: str) -> None:
        study = self._context.study
        if name != study.model or not study.analyzed:
            self.start_analysis(name)

    def _analysed(self, change: Change) -> None:
        context = self._context
        if len(change.before):
            self._offer_changes(f"Labelled with {context.study.model}", change)
        elif not len(change.after):
            self._notices.post(Notice("No beats were found in this recording.", "warning"))

    def _retrain(self) -> None:
        self._start(
            self._context.study.start_retrain, RETRAINING, partial(self._offer_changes, "Retrained")
        )

    def _offer_changes(self, cause: str, change: Change) -> None:
        context = self._context
        context.step_through(change.changed, "Changed", begin=False)
        offers = (("&Step Through Them", self._begin_tour),) if len(change.changed) else ()
        self._notices.post(Notice(f"{cause}. {change.summary}.", offers=offers, topic="changes"))

    def _begin_tour(self) -> None:
        Navigator(self._context).begin_tour()

    def _second_opinion(self, model: str) -> None:
        start = partial(self._context.study.start_second_opinion, model)
        self._start(start, _SECOND_OPINION, partial(self._compare, model))

    def _compare(self, name: str, other: Beats) -> None:
        context = self._context
        context.compute(
            "comparison",
            partial(disagreements, context.beats, other, context.recording.fs),
            partial(self._show_comparison, name, other),
        )

    def _show_comparison(self, name: str, other: Beats, differences: Any) -> None:
        self._context.step_through(differences, "Disagreements", begin=False, other=other)
        verdict = (
            f"disagrees on {counted(len(differences), 'beat')}"
            if len(differences)
            else "agrees on every beat"
        )
        offers = (("&Step Through Them", self._begin_tour),) if len(differences) else ()
        text = f"{name} {verdict}. Its labels stand under ours on the strip."
        self._notices.post(Notice(text, offers=offers, topic="changes"))

    def _rate_lane(self, shown: bool) -> None:
        if job := self._context.jobs.find(_RATE_CLASSES):
            self._context.jobs.cancel(job)
        self._overview.show_rate_classes(None)
        if shown:
            start = self._context.study.start_rate_classes
            self.rate_lane.setChecked(
                self._start(start, _RATE_CLASSES, self._overview.show_rate_classes)
            )

    def _with_file(self, use: Callable[[Path], None]) -> None:
        context = self._context
        start = context.study.companion or context.recording.path.parent
        if path := choose_file(self._page, "Choose an Annotation File", start, _ANNOTATION_FILES):
            use(path)

    def _import(self, path: Path) -> None:
        self._notices.withdraw("companion")
        self._context.run_edit(lambda: self._context.study.import_annotations(path))

    def _compare_file(self, path: Path) -> None:
        context = self._context
        other = context.run_edit(lambda: context.study.read_comparison(path))
        if other is None:
            return
        if job := context.jobs.find(ANALYSING):  # there is nothing to compare with yet
            job.on_done = lambda _: self._compare(path.name, other)
        else:
            self._compare(path.name, other)
