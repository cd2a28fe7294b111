"""Handing a review on, signing it, and the question before it is amended."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressDialog, QWidget

from ecgviewer.core.errors import EditError
from ecgviewer.core.notes import Stage
from ecgviewer.core.progress import Progress
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Role
from ecgviewer.study.signatures import Draft
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.dialogs.user_dialog import ask_user
from ecgviewer.ui.shell.commands.model_commands import ANALYSING, RETRAINING
from ecgviewer.ui.shell.commands.output_commands import OutputCommands
from ecgviewer.ui.state.activities import Activity, ThreadTask
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add
from ecgviewer.ui.widgets.notices import Notice, NoticeBar
from ecgviewer.workspace.clinic_settings import ClinicSettings

_SIGNING = "Signing"


class SigningCommands:
    def __init__(
        self,
        context: ReviewContext,
        app: AppContext,
        page: QWidget,
        notices: NoticeBar,
        output: OutputCommands,
        open_next: QAction,
        enter_tab: Callable[[str], None],
    ) -> None:
        self._context, self._app, self._page, self._notices = context, app, page, notices
        self._output, self._enter_tab = output, enter_tab
        self._next = ("Open the &Next Recording", open_next.trigger)
        self.hand_on = add(output.menu, "Hand On as Pre-&Read", self._hand_on, "Ctrl+Shift+Return")
        self.sign = add(output.menu, "Si&gn…", self._sign, "Ctrl+Return", icon="finish")
        add(output.menu, "Histor&y", partial(enter_tab, "History"), "Ctrl+Shift+H")
        context.write_up_actions += [self.hand_on, self.sign]
        context.editor.agrees_to_amend = self._ask_to_amend
        context.study.signatures.locked = True
        context.changed.connect(self._update)
        self._update()

    def take_user(self) -> None:
        self._context.study.user = self._app.user
        self._update()

    def _update(self) -> None:
        study = self._context.study
        ready, stage = study.analyzed or len(study.beats) > 0, study.stage
        self.sign.setEnabled(ready and stage != Stage.SIGNED and study.user.role == Role.PHYSICIAN)
        self.sign.setIconText("Signed" if stage == Stage.SIGNED else "Sign…")
        self.hand_on.setEnabled(ready and stage in (Stage.NEW, Stage.IN_REVIEW, Stage.PRE_READ))
        self.hand_on.setIconText("Handed On" if stage == Stage.PRE_READ else "Hand On")
        if stage not in (Stage.SIGNED, Stage.FINISHED):
            self._notices.withdraw("finished")

    def _knows_user(self) -> bool:
        self._output.store_typing()
        return bool(self._app.user.name) or ask_user(self._page, self._app)

    def _hand_on(self) -> None:
        context = self._context
        if not self._knows_user():
            return
        if context.editor.run(context.study.signatures.hand_on):
            text = "The review is handed on, and waits in the worklist to be signed."
            self._notices.post(Notice(text, offers=(self._next,), topic="handed on", awaited=True))

    def _sign(self) -> None:
        from ecgviewer.ui.dialogs.sign_dialog import ask_to_sign  # not before the first trace

        context, study = self._context, self._context.study
        if not self._knows_user() or context.editor.run(self._checked_signer) is None:
            return
        analysing = bool(context.activities.find(ANALYSING) or context.activities.find(RETRAINING))
        shown = study.snapshot()
        conclusion = ask_to_sign(self._page, study, analysing=analysing)
        context.editor.run(study.catch_up)
        if conclusion is None:
            self._enter_tab("Report" if study.notes.patient.identifier else "Notes")
        elif study.snapshot() is not shown:
            self._notices.post_error(
                "The review changed meanwhile, so it is not signed. Look again"
            )
        elif draft := context.editor.run(
            partial(study.signatures.draft, study.reviewer, conclusion)
        ):
            self._print(draft)

    def _checked_signer(self) -> str:
        study = self._context.study
        study.catch_up()
        if refusal := study.sharing.refusal:
            raise EditError(refusal)
        return study.signatures.check_signer(study.reviewer)

    def _print(self, draft: Draft) -> None:
        """Print behind a dialog, so that the review is not edited or left before it is signed."""
        activities, paper = self._context.activities, self._app.preferences.paper
        clinic = ClinicSettings.read(self._app.workspace.root)

        def write(progress: Progress) -> dict[Form, bytes]:
            from ecgviewer.report.pdf import pdfs_of

            return pdfs_of(draft.snapshot, clinic, paper, progress)

        waiting = QProgressDialog("Writing the signed report…", "Cancel", 0, 0, self._page)
        waiting.setWindowTitle(_SIGNING)
        waiting.setWindowModality(Qt.WindowModality.WindowModal)
        activity = Activity(ThreadTask(write), _SIGNING, partial(self._store, draft))

        def end() -> None:
            if activity not in activities.running:
                activities.changed.disconnect(end)
                waiting.hide()
                waiting.deleteLater()

        waiting.canceled.connect(partial(activities.cancel, activity))
        waiting.show()
        activities.start(activity)
        activities.changed.connect(end)

    def _store(self, draft: Draft, pdfs: Mapping[Form, bytes]) -> None:
        context = self._context
        if context.editor.run(partial(context.study.signatures.sign, draft, pdfs)):
            offers = (("Save the Re&port", self._output.report.trigger), self._next)
            self._notices.withdraw("handed on")
            context.study.note_findings()
            self._app.watch.look()
            text = "The report is signed."
            self._notices.post(Notice(text, offers=offers, topic="finished", awaited=True))

    def _ask_to_amend(self) -> bool:
        if not (signed := self._context.study.signatures.current):
            question = "This review is finished. A change reopens it, until it is signed."
            return confirm(self._page, "Reopen the Review", question, "Reopen")
        signature = signed.signature
        question = (
            f"{signature.signer} signed this report on {signature.time:%Y-%m-%d at %H:%M}. "
            f"A change begins an amendment, which has to be signed as version "
            f"{signature.version + 1}. The signed report is kept, and stands until then."
        )
        return confirm(self._page, "Amend the Signed Report", question, "Amend")
