"""The Model menu's analysis and Retrain."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.method import Method
from ecgviewer.core.notes import Status
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.model_change import ModelChange, Retrained
from ecgviewer.ui.charts.overview import Overview
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add, add_switch, literal
from ecgviewer.ui.widgets.notices import Notice, NoticeBar, Offers
from ecgviewer.ui.widgets.plain_text import counted, plain_tooltip
from ecgviewer.workspace.models import Models

ANALYSING = "Analysing"
RETRAINING = "Retraining"
_CHANGED = "Changed"


class ModelCommands(QObject):
    #: Whether an action can be used, or what it is called, may have changed.
    updated = Signal()
    #: A recording that had no labels has been analysed.
    first_analysed = Signal()
    #: The reviewer wants to see what Retrain changed.
    changes_wanted = Signal()

    def __init__(
        self,
        context: ReviewContext,
        page: QWidget,
        models: Models,
        notices: NoticeBar,
        overview: Overview,
    ) -> None:
        super().__init__(page)
        self._context, self._models = context, models
        self._notices = notices
        self._begun = False
        self._worker_ready = False
        #: How the analysis was made, and whether this release would do better.
        self._checked: Method | None = None
        self._outdated = False
        #: The undo step whose changes are on offer to step through.
        self._offered_step = 0
        self.menu = menu = QMenu("&Model", page)
        self.retrain = add(menu, "&Retrain on This Patient", self._retrain, "Ctrl+R")
        self.analyse = add(menu, "&Analyse", self._analyse)
        self.update_analysis = add(menu, "&Update the Analysis", self._update_analysis)
        self.model_menu = self.models_menu("Label &With", self._analyse)
        self.rate_lane = add_switch(
            menu, "Rate &Classes in the Overview (rhythm-dnn)", overview.rate_classes.switch
        )
        overview.rate_classes.switched_off.connect(partial(self.rate_lane.setChecked, False))
        context.changed.connect(self._update)
        context.changed.connect(self._withdraw_undone_offer)
        context.activities.changed.connect(self._update)
        context.reading.progressed.connect(self._update)
        self._update()

    def begin(self) -> None:
        """Analyse the recording if it needs that."""
        self._begun = True
        study = self._context.study
        # Analysing would reopen a finished review, which is for its reviewer to do.
        if not study.analyzed and (study.damaged or study.status != Status.FINISHED):
            self._analyse()
        self._offer_update()
        self._update()

    def models_menu(self, title: str, choose: Callable[[str], None]) -> QMenu:
        """A submenu of the beat models, with a tick on the one that labelled this recording."""
        menu, context = self.menu.addMenu(title), self._context
        menu.setToolTipsVisible(True)

        def fill() -> None:
            menu.clear()
            for card in self._models.all():
                short = card.min_leads > len(context.recording.leads)
                text = f"{card.name} (needs {card.min_leads} leads)" if short else card.name
                action = add(menu, literal(text), partial(choose, card.name))
                action.setToolTip(plain_tooltip(card.description or card.name))
                action.setCheckable(True)
                action.setChecked(card.name == context.study.model)

        menu.aboutToShow.connect(fill)
        return menu

    def _update(self) -> None:
        study, activities = self._context.study, self._context.activities
        idle = not (activities.find(ANALYSING) or activities.find(RETRAINING))
        # A file that labels only the first minutes is something to learn from too.
        unlearned = study.imported and not study.retrained and not study.beats.decided.all()
        news = study.new_corrections or unlearned or study.read_more_since_retrain
        self.retrain.setEnabled(idle and study.analyzed and bool(news))
        wanted = self._begun and self.retrain.isEnabled()
        if wanted and not self._worker_ready:
            study.prepare_to_retrain()
        self._worker_ready = wanted
        self.analyse.setEnabled(idle and not study.analyzed)
        self.model_menu.setEnabled(idle)
        if (made := study.snapshot().method) is not self._checked:  # asking reads several files
            self._checked, self._outdated = made, study.newer_model is not None
        self.update_analysis.setEnabled(idle and self._outdated)
        self.rate_lane.setEnabled(len(study.beats) > 0)
        if self._begun and idle and not study.analyzed:
            text = "This recording has not been analysed."
            text += " Analysing it reopens this finished review." * (
                study.status == Status.FINISHED
            )
            offers = (("&Analyse", self.analyse.trigger),)
            self._notices.post(Notice(text, "warning", offers, "analysis"))
        else:
            self._notices.withdraw("analysis")
        self.updated.emit()

    def _analyse(self, model: str | None = None) -> None:
        context, study = self._context, self._context.study
        self._notices.withdraw("job")
        if study.damaged:
            context.activities.launch(ANALYSING, study.start_mending, self._mended)
        elif model != study.model or not study.analyzed or study.newer_model:
            if not context.editor.may_amend():
                return
            self._notices.withdraw("update")
            start = partial(study.start_analysis, model)
            context.activities.launch(ANALYSING, start, self._analysed)
        self._update()

    def _offer_update(self) -> None:
        study = self._context.study
        if study.newer_model:
            text = (
                "A newer analysis is available. It keeps your labels and marks, and can be undone."
            )
            if study.snapshot().waves is None:
                text = f"P waves, AV block and pacing were not looked for. {text}"
            elif study.snapshot().reading is None:
                text = f"Junctional rhythm and the types of AV block were not looked for. {text}"
            text += " It reopens this finished review." * (study.status == Status.FINISHED)
            offers = (("&Update", self.update_analysis.trigger),)
            self._notices.post(Notice(text, offers=offers, topic="update"))

    def _update_analysis(self) -> None:
        self._analyse(self._context.study.newer_model)

    def _mended(self, change: Change) -> None:
        self._context.said.emit("The analysis has been mended")
        if len(change.before) and len(change.changed):
            self._offer_changes("Mended", change)
        self._offer_update()

    def _analysed(self, change: ModelChange) -> None:
        context = self._context
        if change.snapshots[0].status == Status.FINISHED:
            text = "The review is open again: it was finished without this analysis's findings."
            self._notices.post(Notice(text, "warning", topic="reopened"))
        if len(change.before):
            self._offer_changes(f"Labelled with {context.study.model}", change, change.new_findings)
            context.model_changed.emit(change)
            return
        context.said.emit(f"{context.study.model} labelled {counted(len(change.after), 'beat')}")
        if len(change.after):
            self.first_analysed.emit()
        else:
            self._notices.post(Notice("No beats were found in this recording.", "warning"))

    def _retrain(self) -> None:
        context = self._context
        if not context.editor.may_amend():
            return
        self._notices.withdraw("job")
        self._notices.withdraw("changes")
        done = partial(
            self._retrained, context.study.steps, context.viewport.range, context.selection.current
        )
        context.activities.launch(RETRAINING, context.study.start_retrain, done)

    def _retrained(
        self, steps: int, view: tuple[int, int], current: int | None, change: Retrained
    ) -> None:
        """Show the result. `steps`, `view` and `current` are as they were when Retrain began."""
        context = self._context
        self._list_changes(change)
        context.show_retrained(change)
        context.model_changed.emit(change)
        changed = len(change.changed) or change.rhythm_changes
        told = change.trial.better or changed
        text = f"Retrained. {change.summary}. {change.verdict}" if told else change.verdict
        offers: Offers = ()
        # The keyboard is not taken from a reviewer who has gone on working.
        waited = (steps + 1, view, current) == (
            context.study.steps,
            context.viewport.range,
            context.selection.current,
        )
        if changed and waited:
            self.changes_wanted.emit()
        elif changed:
            offers = (("&Show Them", partial(self._show_changes, change)),)
        self._notices.post(Notice(text, offers=offers, topic="changes", awaited=True))

    def _show_changes(self, change: Retrained) -> None:
        self.changes_wanted.emit()
        if change.rhythm_changes:
            self._context.selection.select_range(*change.rhythm_changes[0].time.pairs[0])
        else:
            self._context.selection.go_to_beat(int(change.relabellings[0].samples[0]))

    def _offer_changes(self, cause: str, change: Change, more: str = "") -> None:
        self._list_changes(change)
        self._context.show_retrained(None)
        step_through = partial(self._context.stepper.offer, change.changed, _CHANGED)
        offers: Offers = (("&Step Through Them", step_through),) if len(change.changed) else ()
        text = f"{cause}. {change.summary}. {more}".strip()
        self._notices.post(Notice(text, offers=offers, topic="changes"))

    def _list_changes(self, change: Change) -> None:
        self._offered_step = self._context.study.steps
        self._context.stepper.offer(change.changed, _CHANGED, begin=False)

    def _withdraw_undone_offer(self) -> None:
        context = self._context
        if context.study.steps < self._offered_step:
            self._offered_step = 0
            self._notices.withdraw("changes")
            context.show_retrained(None)
            if context.stepper.beat_list and context.stepper.beat_list.title == _CHANGED:
                context.stepper.stop()
