"""Printing the report."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QPageSize
from PySide6.QtWidgets import QApplication, QWidget

from ecgviewer.core.audit import Action, Subject
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.progress import Progress
from ecgviewer.findings.words.file_name import report_name
from ecgviewer.ui.shell.commands.output_commands import OutputCommands
from ecgviewer.ui.state.activities import Activity, ThreadTask
from ecgviewer.ui.state.preferences import Preferences
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add

if TYPE_CHECKING:
    from PySide6.QtPrintSupport import QPrinter


class PrintCommand:
    def __init__(
        self, context: ReviewContext, output: OutputCommands, preferences: Preferences
    ) -> None:
        self._context, self._output, self._preferences = context, output, preferences
        self.action = add(output.menu, "Prin&t the Report…", self._print, "Ctrl+Shift+P")
        self.action.setIconText("Print")
        output.menu.insertAction(output.report, self.action)
        context.write_up_actions.insert(0, self.action)
        context.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        self.action.setEnabled(self._context.study.analyzed or len(self._context.beats) > 0)

    def _print(self) -> None:
        # These are kept off the path to the first trace.
        from ecgviewer.report.pages import print_pages
        from ecgviewer.ui.tabs.report.shown_pages import pages_maker

        context, study = self._context, self._context.study
        self._output.store_typing()
        if not (printer := self._ask_printer(QApplication.activeWindow())):
            return
        context.editor.run(study.catch_up)
        if not (make := context.editor.run(lambda: pages_maker(study, self._preferences))):
            return
        to = printer.outputFileName() or printer.printerName()
        note = study.signatures.output_note(Action.PRINT, Subject.REPORT, to)

        def work(progress: Progress) -> None:
            pages, ranges = make(), printer.pageRanges()
            numbers = [n for n in range(len(pages)) if ranges.isEmpty() or ranges.contains(n + 1)]
            if not numbers:
                raise EcgViewerError(f"The report ends with page {len(pages)}")
            copies = 1 if printer.supportsMultipleCopies() else printer.copyCount()
            print_pages(pages, printer, numbers * copies, progress)
            note()

        def done(_: object) -> None:
            context.said.emit(f"The report has gone to {to}")

        context.activities.start(Activity(ThreadTask(work, writes=True), "Printing", done))

    def _ask_printer(self, parent: QWidget | None) -> "QPrinter | None":
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageSize(QPageSize(QPageSize.PageSizeId[self._preferences.paper]))
        printer.setDocName(report_name(self._context.study.snapshot()))
        dialog = QPrintDialog(printer, parent)
        accepted = dialog.exec()
        dialog.deleteLater()
        printer.setFullPage(True)
        return printer if accepted else None
