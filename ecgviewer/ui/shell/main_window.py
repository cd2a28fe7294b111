"""The window: the start page or one review, under the menus."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget

from ecgviewer.study.study import Study
from ecgviewer.ui.dialogs.about import show_about
from ecgviewer.ui.dialogs.key_list import menu_keys, show_keys
from ecgviewer.ui.dialogs.messages import inform
from ecgviewer.ui.dialogs.user_dialog import UserBar, ask_user
from ecgviewer.ui.look.icons import application_icon
from ecgviewer.ui.look.style import THEME_CHOICES, apply_theme
from ecgviewer.ui.shell.commands.clinic_commands import ClinicCommands
from ecgviewer.ui.shell.commands.open_commands import OpenCommands
from ecgviewer.ui.shell.review_page import ReviewPage
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.menu_entries import KeysToMenus, add, add_choices
from ecgviewer.ui.widgets.notices import Notice, NoticeBar
from ecgviewer.ui.worklist.start_page import StartPage
from ecgviewer.ui.worklist.worklist_rows import WorklistRow

USUAL_SIZE_PX = QSize(1600, 960)


class MainWindow(QMainWindow):
    def __init__(self, size: QSize | None = None) -> None:
        """Open at `size`, or else where the window was last closed."""
        super().__init__()
        self._remembers_place = size is None
        self.app = app = AppContext(self)
        self.page: ReviewPage | None = None
        self._apply_theme()
        self.open_commands = open_commands = OpenCommands(app, self)
        ways = [
            open_commands.open,
            open_commands.folder,
            open_commands.physionet,
            open_commands.demo,
        ]
        self.start_page = StartPage(app, ways)
        self.start_page.open_asked.connect(self._open_row, Qt.ConnectionType.QueuedConnection)
        open_commands.opened.connect(self.show_review)
        open_commands.worklist_wanted.connect(self.show_worklist)
        open_commands.review_added.connect(self.start_page.reload)
        open_commands.noticed.connect(lambda notice: self.notices.post(notice))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        self.setCentralWidget(self._pages)
        self._file_menu, self._help_menu = QMenu("&File", self), QMenu("&Help", self)
        self._keys_to_menus = KeysToMenus(self)
        self._clinic_commands = ClinicCommands(app, self, open_commands, lambda: self.notices)
        self._build_menus()
        app.activities.failed.connect(lambda message: self.notices.post_error(message))
        app.user_changed.connect(self._follow_user)
        app.review_wanted.connect(open_commands.open_entry)
        app.clinic_trained.connect(self._tell_of_clinic_model)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_theme)
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        self.resize(size or USUAL_SIZE_PX)
        if self._remembers_place:
            self._restore_place()
        self._show_page()

    @property
    def notices(self) -> NoticeBar:
        return (self.page or self.start_page).notices

    def show_review(self, study: Study) -> None:
        self._close_review()
        self.page = ReviewPage(
            study, self.app, [self._worklist, self.open_commands.open], self.open_commands.next
        )
        self.page.import_settings_wanted.connect(self.open_commands.import_settings.trigger)
        self.page.catch_up()  # the page just closed may have stored typed notes in this review
        self._pages.addWidget(self.page)
        self.start_page.notices.withdraw("error")
        self._show_page()

    def ask_who_is_working(self) -> None:
        """Unless that is known."""
        if not self.app.user.name:
            self.addToolBar(UserBar(self.app))

    def show_worklist(self) -> None:
        self._close_review()
        self._show_page()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._close_review()
        if self._remembers_place:
            self.app.preferences.geometry = bytes(self.saveGeometry().toHex().data()).decode()
        self.app.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _dropped_paths(event):
            # Never a move, which would let the file manager delete the recording.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.open_commands.open_paths(paths)

    def _restore_place(self) -> None:
        room = self.screen().availableSize()
        restored = self.restoreGeometry(QByteArray.fromHex(self.app.preferences.geometry.encode()))
        if not restored and self.size().boundedTo(room) != self.size():
            self.resize(room * 0.9)
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _build_menus(self) -> None:
        menu, preferences = self._file_menu, self.app.preferences
        menu.addActions(self.open_commands.menu.actions())
        self._worklist = add(menu, "&Worklist", self.show_worklist, "Ctrl+W", icon="worklist")
        menu.addSeparator()
        self._before_settings = menu.addSeparator()
        add(menu, "Who Is Wor&king…", partial(ask_user, self, self.app))
        add(menu, "C&linic Settings…", self._ask_clinic_settings)
        menu.addMenu(self._clinic_commands.menu)
        add_choices(
            menu.addMenu("&Theme"), THEME_CHOICES, lambda: preferences.theme, self._choose_theme
        )
        add(menu, "&Quit", self.close, "Ctrl+Q")
        add(self._help_menu, "&Keys", self._show_keys, "F1")
        add(self._help_menu, "&About ecgviewer", lambda: show_about(self))

    @property
    def _menus(self) -> list[QMenu]:
        return [self._file_menu, *(self.page.menus if self.page else []), self._help_menu]

    def _show_page(self) -> None:
        page = self.page
        self.menuBar().clear()
        for menu in self._menus:
            self.menuBar().addMenu(menu)
        for each in (self.menuBar(), *self.findChildren(QMenu)):
            each.installEventFilter(self._keys_to_menus)
        if page:
            self._file_menu.insertActions(
                self._before_settings, page.output_commands.menu.actions()
            )
        self._worklist.setEnabled(page is not None)
        self.open_commands.recording = page.context.recording if page else None
        self.open_commands.review_id = page.context.study.folder.name if page else None
        self.open_commands.channels.setEnabled(page is not None)
        self.open_commands.import_settings.setEnabled(page is not None)
        self.setWindowTitle(
            f"{page.context.recording.path.name} – ecgviewer" if page else "ecgviewer"
        )
        self._pages.setCurrentWidget(page or self.start_page)
        (page or self.start_page).setFocus()

    def _close_review(self) -> None:
        if page := self.page:
            failures = page.close_review()
            self.page = None
            for action in page.output_commands.menu.actions():
                self._file_menu.removeAction(action)
            self._pages.removeWidget(page)
            page.deleteLater()
            if failures:  # a dialog, since the window itself may be closing
                name = page.context.recording.path.name
                inform(self, "Not Everything Was Written", "\n\n".join([f"{name}:", *failures]))

    def _tell_of_clinic_model(self, outcome: str) -> None:
        """Post a notice that offers the outcome in a dialog, so that no review is interrupted."""
        text = (
            "Training of the clinic model has ended. "
            f"New recordings are labelled by {self.app.workspace.models.default}."
        )
        offers = (("&Show the Result", partial(inform, self, "Clinic Model", outcome)),)
        self.notices.post(Notice(text, offers=offers, topic="clinic"))

    def _open_row(self, row: WorklistRow) -> None:
        if row.kept:
            self.open_commands.bring_back(row.kept)
        elif row.entry:
            self.open_commands.open_entry(row.entry)
        elif row.unreadable and not row.unreadable.path:
            self.notices.post_error(row.unreadable.reason)
        else:
            self.open_commands.open_path(row.path)

    def _ask_clinic_settings(self) -> None:
        from ecgviewer.ui.shell.clinic_dialog import ClinicDialog  # not before the first trace

        dialog = ClinicDialog(self.app, self)
        dialog.exec()
        dialog.deleteLater()

    def _choose_theme(self, choice: str) -> None:
        self.app.preferences.theme = choice
        self.app.save_preferences()
        self._apply_theme()

    def _apply_theme(self) -> None:
        apply_theme(self.app.preferences.theme)

    def _follow_user(self) -> None:
        if self.page:
            self.page.signing_commands.take_user()

    def _show_keys(self) -> None:
        sections = [*map(menu_keys, self._menus), *(self.page.key_sections if self.page else [])]
        show_keys(self, sorted(sections, key=lambda section: section[0] != "Label"))


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
