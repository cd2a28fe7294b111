"""Every way to open a recording or a colleague's review. Files are read in a thread."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.errors import RecordingError, StorageError
from ecgviewer.core.notes import Stage, Status
from ecgviewer.core.progress import Progress
from ecgviewer.core.recording import ReadOptions, Recording, Rules
from ecgviewer.core.signature import Role
from ecgviewer.formats.preview import Preview
from ecgviewer.formats.readers import (
    RECORDING_SUFFIXES,
    find_recordings,
    open_signals,
    recordings_under,
)
from ecgviewer.study.storage.review_file import REVIEW_SUFFIX
from ecgviewer.study.study import Study
from ecgviewer.ui.dialogs.file_choosers import choose_file, choose_folder
from ecgviewer.ui.dialogs.open_dialogs import ask_channels, ask_physionet_record
from ecgviewer.ui.dialogs.replace_review import ask_to_replace
from ecgviewer.ui.state.activities import Activity, ThreadTask
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.menu_entries import add, literal
from ecgviewer.ui.widgets.notices import Notice
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.differences import Differences
from ecgviewer.workspace.import_choices import ImportChoices, remember_choices
from ecgviewer.workspace.lookup import recording_in
from ecgviewer.workspace.open_study import PreviewNeededError, open_in
from ecgviewer.workspace.readings import FileReadings
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import KeptReview

T = TypeVar("T")

_OPENING = "Opening"
_RECENT = 10
_PATTERNS = " ".join(f"*{suffix}" for suffix in (*RECORDING_SUFFIXES, REVIEW_SUFFIX))
_FILE_TYPES = f"Recordings and reviews ({_PATTERNS});;All files (*)"
_DEMO_NOTE = (
    "Try this: answer the Review tab's questions with Enter or a key, and see like beats follow. "
    "Then click a wrong beat, press its key, and Retrain (Ctrl+R). The demo is MIT-BIH record 208 "
    "(PhysioNet), which the models were trained on, so they err less here than on a new patient."
)


@dataclass(frozen=True)
class _Request:
    path: Path
    leads: Sequence[str] | None = None
    fs: float | None = None
    #: To be shown once it is open.
    notice: Notice | None = None
    #: As in `open_in`.
    review_id: str | None = None
    options: ReadOptions | None = None
    #: The file at `path`, if it has just been read to tell whose it is.
    file: FileReadings | None = None


class OpenCommands(QObject):
    """Opens recordings and reviews. If that fails, a notice says why and the page stays."""

    #: With the `Study` to show.
    opened = Signal(object)
    #: The review on screen is to be closed, and the worklist shown.
    worklist_wanted = Signal()
    #: A review has been added to the workspace.
    review_added = Signal()
    #: With a `Notice` for whichever page is on screen.
    noticed = Signal(object)

    def __init__(self, app: AppContext, window: QWidget) -> None:
        super().__init__(window)
        self._window, self._app = window, app
        #: Those of the review on screen, which the window keeps up to date.
        self.recording: Recording | None = None
        self.review_id: str | None = None
        app.activities.cancelled.connect(_close_unwanted)
        self.menu = menu = QMenu(window)
        self.open = add(menu, "&Open…", self._choose, "Ctrl+O", icon="open")
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        self.next = add(menu, "Open Ne&xt Unfinished", self._open_next, "Ctrl+N")
        self.folder = add(menu, "&Analyse a Folder…", self._choose_folder, "Ctrl+Shift+O")
        self.physionet = add(menu, "Open from Physio&Net…", self._download)
        add(menu, "Open a &Colleague's Review…", self._choose_review)
        self.demo = add(menu, "Try the &Demo", self._open_demo)
        self.channels = add(menu, "Choose ECG C&hannels…", self._choose_channels)
        self.import_settings = add(menu, "&Import Settings…", self._change_import)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """One file is opened; a folder, or several files, go to the worklist."""
        if len(paths) == 1 and not paths[0].is_dir():
            self.open_path(paths[0])
        else:
            search = ThreadTask(lambda _: _recordings_among(paths))
            self._app.activities.start(
                Activity(search, "Looking for recordings", self._queue, changes_page=True)
            )

    def open_path(
        self, path: Path, leads: Sequence[str] | None = None, fs: float | None = None
    ) -> None:
        if path.suffix.lower() == REVIEW_SUFFIX:
            self._open_review_file(path)
        else:
            self._open(_Request(path, leads, fs))

    def open_entry(
        self, entry: ReviewEntry, likely: Sequence[Path] = (), notice: Notice | None = None
    ) -> None:
        """Open a stored review, asking for its recording if no `likely` or known place has it."""
        places, cache = [*likely, entry.path], self._app.workspace.cache

        def go_on(file: FileReadings | None) -> None:
            if file:
                self._open(_Request(file.path, notice=notice, review_id=entry.id, file=file))
            else:
                self._ask_for_recording(entry, notice)

        self._read(entry.path.name, lambda: _first_belonging(places, entry, cache), go_on)

    def bring_back(self, kept: KeptReview) -> None:
        """Open a review that was kept aside, in place of the one that its recording has now."""
        workspace = self._app.workspace
        self.worklist_wanted.emit()
        text = (
            "This review is back. The one that had taken its place is kept aside in the worklist."
        )
        notice = Notice(text) if workspace.review(kept.former_id) else None

        def go_on(entry: ReviewEntry) -> None:
            self.review_added.emit()
            self.open_entry(entry, notice=notice)

        self._read("the review", partial(workspace.bring_back, kept), go_on)

    def wait(self, timeout_s: float) -> None:
        """Give the file that is being opened a moment, so that the start page does not flash."""
        if self._activity and isinstance(self._activity.task, ThreadTask):
            self._activity.task.join(timeout_s)

    @property
    def _activity(self) -> Activity | None:
        return next((j for j in self._app.activities.running if j.title.startswith(_OPENING)), None)

    def _read(self, name: str, work: Callable[[], T], on_done: Callable[[T], object]) -> None:
        """Run `work` in a thread, cancelling any file that is still being opened."""
        if self._activity:
            self._app.activities.cancel(self._activity)
        task = ThreadTask(lambda _: work())
        self._app.activities.start(Activity(task, f"{_OPENING} {name}", on_done, changes_page=True))

    def _open(self, request: _Request) -> None:
        workspace, user = self._app.workspace, self._app.user

        def work() -> Study | Preview:
            try:
                return open_in(
                    workspace,
                    request.file or request.path,
                    leads=request.leads,
                    fs=request.fs,
                    options=request.options,
                    review_id=request.review_id,
                    may_ask=True,
                    reviewer=user.name or None,
                    role=user.role,
                )
            except PreviewNeededError as question:
                return question.preview

        self._read(request.path.name, work, partial(self._show_or_ask, request))

    def _show_or_ask(self, request: _Request, outcome: Study | Preview) -> None:
        if isinstance(outcome, Study):
            self._app.queue.drop(outcome.recording.path)
            self.opened.emit(outcome)
            if outcome.recording.path.parent == self._app.workspace.home / "demo":
                self.noticed.emit(Notice(_DEMO_NOTE))
            if request.notice:
                self.noticed.emit(request.notice)
        else:
            self._ask_how(outcome, is_reviewed=False)

    def _ask_how(self, preview: Preview, *, is_reviewed: bool) -> None:
        from ecgviewer.ui.dialogs.import_preview import ask_import  # most files never need it

        if not (answer := ask_import(self._window, preview, is_reviewed=is_reviewed)):
            return
        choices = ImportChoices(answer.leads, answer.options.fs, answer.options.unit)
        notice = None
        try:
            remembered = choices if answer.remember else None
            remember_choices(self._app.workspace, preview.source, remembered)
        except StorageError as error:
            notice = Notice(f"The choices are not remembered. {error}", "warning")
        path = preview.source.path
        self._open(_Request(path, answer.leads, notice=notice, options=answer.options))

    def _change_import(self) -> None:
        if not (recording := self.recording):
            return
        cache, was = self._app.workspace.cache, recording.options

        def look() -> Preview:
            # The preview shows today's reading, in which an older one's leads may not exist.
            is_earlier = was.rules < Rules.TODAY
            leads, options = (None, ReadOptions()) if is_earlier else (recording.leads, was)
            return Preview.of(open_signals(recording.path, options, cache), leads, options)

        self._read(recording.path.name, look, partial(self._ask_how, is_reviewed=True))

    def _ask_for_recording(self, entry: ReviewEntry, notice: Notice | None) -> None:
        title = f"Where Is the Recording {entry.path.name}?"
        path = choose_file(self._window, title, self._app.preferences.open_folder, _FILE_TYPES)

        def check() -> _Request:
            if path is None:
                raise RecordingError(f"This review needs its recording, which was {entry.path}")
            if not (file := _first_belonging([path], entry, self._app.workspace.cache)):
                raise RecordingError(f"{path.name} is not the recording that this review is of")
            return _Request(path, notice=notice, review_id=entry.id, file=file)

        self._read(entry.path.name, check, self._open)

    def _open_review_file(self, path: Path) -> None:
        def decide(rival: tuple[ReviewEntry, Differences] | None) -> None:
            if rival and rival[1].are_none:
                self.open_entry(rival[0], notice=Notice(f"{path.name} is the same as your review."))
            elif not (rival and rival[1].has_our_work):
                self._take_in(path, rival and rival[0])
            elif ask_to_replace(self._window, path.name, rival[1]):
                self._take_in(path, rival[0])

        self._read(path.name, partial(self._app.workspace.compare_review_file, path), decide)

    def _take_in(self, path: Path, replaced: ReviewEntry | None) -> None:
        workspace = self._app.workspace
        self.worklist_wanted.emit()  # the review that is open may be the one that is replaced

        def go_on(entry: ReviewEntry) -> None:
            notice = None
            kept = next(
                (each for each in workspace.kept_aside() if each.former_id == entry.id), None
            )
            if replaced and kept:
                text = "The review that you had of this recording is kept aside in the worklist."
                notice = Notice(
                    text, "warning", (("&Bring It Back", partial(self.bring_back, kept)),)
                )
            self.review_added.emit()
            # The file may have been saved on another system, with the other kind of slash.
            beside = path.with_name(PureWindowsPath(entry.path).name)
            self.open_entry(entry, [replaced.path, beside] if replaced else [beside], notice)

        self._read(path.name, partial(workspace.add_review_file, path), go_on)

    def _queue(self, paths: list[Path]) -> None:
        self.worklist_wanted.emit()
        self._app.queue.add(paths)

    def _open_next(self) -> None:
        """Open the unfinished review that stands first, and is not past the user's part."""
        is_technician = self._app.user.role == Role.TECHNICIAN
        here = self.recording.path if self.recording else None
        rules, held = (
            ClinicSettings.read(self._app.workspace.root).calls,
            self._app.workspace.holders(),
        )
        for entry in sorted(self._app.workspace.reviews(), key=lambda entry: entry.priority(rules)):
            done = entry.status == Status.FINISHED or (
                is_technician and entry.stage == Stage.PRE_READ
            )
            if not done and entry.path != here and entry.id not in held:
                self.open_entry(entry)
                return
        self.noticed.emit(Notice("No other review is waiting."))

    def _choose(self, title: str = "Open a Recording", file_types: str = _FILE_TYPES) -> None:
        preferences = self._app.preferences
        if path := choose_file(self._window, title, preferences.open_folder, file_types):
            preferences.open_folder = str(path.parent)
            self.open_path(path)

    def _choose_review(self) -> None:
        self._choose("Open a Colleague's Review", f"ecgviewer review (*{REVIEW_SUFFIX})")

    def _choose_folder(self) -> None:
        start = self._app.preferences.open_folder
        if folder := choose_folder(self._window, "Analyse the Recordings in a Folder", start):
            self.open_paths([folder])

    def _choose_channels(self) -> None:
        if recording := self.recording:
            leads = ask_channels(self._window, recording.channels, recording.leads)
            if leads and tuple(leads) != recording.leads:
                self._open(_Request(recording.path, leads, review_id=self.review_id))

    def _open_demo(self) -> None:
        self._read("the demo", self._app.workspace.demo, self.open_path)

    def _download(self) -> None:
        if not (answer := ask_physionet_record(self._window)):
            return
        workspace, recording = self._app.workspace, self.recording

        def download(progress: Progress) -> Path:
            from ecgviewer.formats.wfdb import physionet  # its TLS imports are slow to load

            url = physionet.PHYSIONET_URL
            return physionet.download_record(*answer, workspace.downloads, progress, url)

        def offer(path: Path) -> None:
            if self.recording is recording:
                self.open_path(path)
            else:  # the reviewer has gone on to other work
                offers = (("&Show It", partial(self.open_path, path)),)
                self.noticed.emit(Notice(f"{name} is downloaded.", offers=offers))

        name = "/".join(answer)
        self._app.activities.start(Activity(ThreadTask(download), f"Downloading {name}", offer))

    def _list_recent(self) -> None:
        self._recent.clear()
        for entry in self._app.workspace.reviews()[:_RECENT]:
            text = " · ".join(filter(None, [entry.path.name, entry.patient, entry.stage]))
            add(self._recent, literal(text), partial(self.open_entry, entry))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)


def _close_unwanted(activity: Activity) -> None:
    """Close a review that was opened for nothing, which in a shared clinic would stay held."""
    if activity.title.startswith(_OPENING) and isinstance(activity.task, ThreadTask):
        activity.task.when_done(
            lambda opened: opened.close() if isinstance(opened, Study) else None
        )


def _first_belonging(paths: Sequence[Path], entry: ReviewEntry, cache: Path) -> FileReadings | None:
    for path in paths:
        with suppress(RecordingError):
            recording_in(file := FileReadings(path, cache, entry.options.fs), entry)
            return file
    return None


def _recordings_among(paths: Sequence[Path]) -> list[Path]:
    """The recordings in `paths`, and one folder further down, where recorders often put them."""
    files = {path for path in paths if not path.is_dir()}
    found = []
    for folder in dict.fromkeys(path.parent for path in paths if path in files):
        found += [path for path in find_recordings(folder) if path in files]
    for folder in (path for path in paths if path not in files):
        found += recordings_under(folder)
    if not found:
        raise RecordingError(f"There are no recordings in {', '.join(map(str, paths))}")
    return [path.absolute() for path in found]
