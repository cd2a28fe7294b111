"""What leaves a review: the export, the report, and a copy for a colleague."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.audit import Action, Subject
from ecgviewer.core.errors import EcgViewerError, OutputExistsError
from ecgviewer.core.product import safe_name
from ecgviewer.core.progress import Progress
from ecgviewer.core.report_layout import Form
from ecgviewer.findings.words.file_name import report_name
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.review_file import REVIEW_SUFFIX
from ecgviewer.ui.dialogs.export_dialog import ask_export
from ecgviewer.ui.dialogs.file_choosers import choose_new_file
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.state.activities import Activity, ThreadTask
from ecgviewer.ui.state.preferences import PAPER_CHOICES, Preferences
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add, add_choices
from ecgviewer.ui.widgets.notices import Notice, NoticeBar, Offers


class OutputCommands:
    def __init__(
        self,
        context: ReviewContext,
        page: QWidget,
        notices: NoticeBar,
        preferences: Preferences,
    ) -> None:
        self._context, self._page = context, page
        self._notices, self._preferences = notices, preferences
        self._name = safe_name(context.recording.path.stem)
        self.menu = menu = QMenu(page)
        self.export = add(menu, "&Export…", self._export, "Ctrl+E", icon="export")
        self.report = add(menu, "Re&port…", self._report, "Ctrl+P", icon="report")
        add_choices(
            menu.addMenu("Report Paper Si&ze"),
            {paper: paper for paper in PAPER_CHOICES},
            lambda: preferences.paper,
            lambda paper: setattr(preferences, "paper", paper),
        )
        add(menu, "&Save Review as One File…", self._save_copy, "Ctrl+S")
        context.write_up_actions = [self.report]
        context.version_wanted.connect(self._report)
        context.changed.connect(self._update)
        self._update()

    @property
    def _folder(self) -> Path:
        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        folders = map(Path, filter(None, (self._preferences.output_folder, documents)))
        return next((folder for folder in folders if folder.is_dir()), Path.home())

    def _update(self) -> None:
        study = self._context.study
        for action in (self.export, self.report):
            action.setEnabled(study.analyzed or len(study.beats) > 0)

    def store_typing(self) -> None:
        """Make the focused text field store its text, by leaving it for a moment."""
        if field := self._page.focusWidget():
            field.clearFocus()
            field.setFocus()

    def _export(self) -> None:
        self.store_typing()
        if not (answer := ask_export(self._page, self._name, self._folder)):
            return
        (folder, with_signal), study = answer, self._context.study
        try:
            try:
                export = study.exporter(folder, with_signal=with_signal)
            except OutputExistsError as error:
                if not confirm(
                    self._page, "Export", f"{error}. Replace the earlier export?", "Replace"
                ):
                    return
                export = study.exporter(folder, force=True, with_signal=with_signal)
        except EcgViewerError as error:
            self._notices.post_error(str(error))
            return
        done = Notice(
            f"Exported {self._name} to {folder}",
            offers=_opens("&Show Folder", folder),
            topic="output",
        )
        self._write(
            "Exporting", lambda progress: export(progress=progress), folder, done, with_signal
        )

    def _report(self, version: int | None = None) -> None:
        """Save a signed version. By default that is the review as it stands, signed or not."""
        self.store_typing()
        study, editor = self._context.study, self._context.editor
        name = report_name(study.snapshot()) + (f" version {version}" if version else "")
        if (path := self._choose("Save the Report", f"{name}.pdf", "PDF")) is None:
            return
        editor.run(study.catch_up)
        snapshot, paper = study.snapshot(), self._preferences.paper
        form, version = Form(self._preferences.report_form), version or study.signatures.version
        signed = editor.run(partial(study.signatures.pdf, version, form)) if version else None
        if version and not signed:
            return
        note = study.signatures.output_note(Action.EXPORT, Subject.REPORT, path, version)

        def write(progress: Progress) -> None:
            from ecgviewer.report.pdf import write_report  # kept off the path to the first trace

            if signed:
                with replacing(path) as scratch:
                    scratch.write_bytes(signed)
            else:
                write_report(snapshot, path, paper=paper, form=form, force=True, progress=progress)
            note()

        done = Notice(f"The report is in {path}", offers=_opens("&Show It", path), topic="output")
        self._write("Writing the report", write, path.parent, done, cancellable=True)

    def _save_copy(self) -> None:
        self.store_typing()
        if path := self._choose(
            "Save the Review as One File", self._name + REVIEW_SUFFIX, "ecgviewer review"
        ):
            text = f"The review is in {path}. Your colleague needs the recording as well."
            save = self._context.study.save_copy
            self._write(
                "Saving the review", lambda _: save(path), path.parent, Notice(text, topic="output")
            )

    def _choose(self, title: str, name: str, file_type: str) -> Path | None:
        path = choose_new_file(self._page, title, self._folder / name, file_type)
        originals = filter(Path.exists, self._context.recording.files)
        if path and path.exists() and any(map(path.samefile, originals)):
            self._notices.post_error(f"{path.name} belongs to the recording itself")
            return None
        return path

    def _write(
        self,
        title: str,
        work: Callable[[Progress], Any],
        folder: Path,
        done: Notice,
        cancellable: bool = False,
    ) -> None:
        self._preferences.output_folder = str(folder)
        self._notices.withdraw("output")
        self._notices.withdraw("job")
        task, done = ThreadTask(work, writes=True), replace(done, awaited=True)
        self._context.activities.start(
            Activity(task, title, lambda _: self._notices.post(done), cancellable=cancellable)
        )


def _opens(text: str, path: Path) -> Offers:
    return ((text, lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path))),)
