"""Every way to open a recording or a colleague's review."""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QMenu

from ecgviewer.core.errors import EcgViewerError, RecordingError, SamplingRateNeededError
from ecgviewer.formats.opening import RECORDING_SUFFIXES, find_recordings, open_recording
from ecgviewer.study.identity import fingerprint
from ecgviewer.study.opening import open_in
from ecgviewer.study.review_file import REVIEW_SUFFIX
from ecgviewer.study.workspace import ReviewEntry
from ecgviewer.ui.actions.menus import add, literal
from ecgviewer.ui.dialogs.files import choose_file, choose_folder
from ecgviewer.ui.dialogs.opening import ask_channels, ask_physionet_record, ask_sampling_rate
from ecgviewer.ui.jobs import Job, ThreadTask
from ecgviewer.ui.notices import Notice

if TYPE_CHECKING:
    from ecgviewer.ui.main_window import MainWindow

_RECENT = 10
_PATTERNS = " ".join(f"*{suffix}" for suffix in (*RECORDING_SUFFIXES, REVIEW_SUFFIX))
_KINDS = f"Recordings and reviews ({_PATTERNS});;All files (*)"
_DEMO_NOTE = (
    "Demo: five minutes of MIT-BIH record 208 (PhysioNet). The models were trained on this "
    "record, so they do better here than on a new patient."
)


def _reporting(method: Callable[..., None]) -> Callable[..., None]:
    """A refusal becomes a notice, and whatever was on screen stays."""

    @wraps(method)
    def reporting(self: "Opening", *arguments: Any, **options: Any) -> None:
        try:
            method(self, *arguments, **options)
        except EcgViewerError as error:
            self._window.notices.post_error(str(error))

    return reporting


class Opening:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._desk = window, window.desk
        self.menu = menu = QMenu(window)
        self.open = add(menu, "&Open…", self._choose, "Ctrl+O", icon="open")
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        self.folder = add(menu, "&Analyse a Folder…", self._choose_folder, "Ctrl+Shift+O")
        self.physionet = add(menu, "Open from Physio&Net…", self._download)
        self.review = add(menu, "Open a &Colleague's Review…", self._choose_review)
        self.demo = add(menu, "Try the &Demo", self._open_demo)
        self.channels = add(menu, "Choose ECG C&hannels…", self._choose_channels)

    @_reporting
    def open_paths(self, paths: Sequence[Path]) -> None:
        """One file is opened; a folder, or several files, go to the worklist."""
        if len(paths) == 1 and not paths[0].is_dir():
            self.open_path(paths[0])
            return
        found = []
        for folder in dict.fromkeys(path if path.is_dir() else path.parent for path in paths):
            found += [path for path in find_recordings(folder) if folder in paths or path in paths]
        if not found:
            raise RecordingError(f"There are no recordings in {', '.join(map(str, paths))}")
        self._window.show_worklist()
        self._desk.queue.add(path.absolute() for path in found)

    @_reporting
    def open_path(
        self, path: Path, leads: Sequence[str] | None = None, fs: float | None = None
    ) -> None:
        if path.suffix.lower() == REVIEW_SUFFIX:
            self._open_review_file(path)
            return
        desk, window = self._desk, self._window
        try:
            study = open_in(
                desk.workspace, path, leads=leads, fs=fs, reviewer=desk.preferences.reviewer or None
            )
        except SamplingRateNeededError:
            if fs := ask_sampling_rate(window, path.name):
                self.open_path(path, leads, fs)
            return
        except NoEcgChannelError as error:
            if leads := ask_channels(window, error.channels, ()):
                self.open_path(path, leads, fs)
            return
        desk.queue.drop(study.recording.path)
        window.show_review(study)
        if study.recording.path.parent == desk.workspace.root / "demo":
            window.notices.post(Notice(_DEMO_NOTE))

    @_reporting
    def open_entry(self, entry: ReviewEntry) -> None:
        """Open a stored review, asking where its recording is if it is not where it was."""
        path: Path | None = entry.path
        if not _belongs(entry.path, entry):
            title = f"Where Is the Recording {entry.path.name}?"
            path = choose_file(self._window, title, self._desk.preferences.open_folder, _KINDS)
        if path is None:
            raise RecordingError(f"This review needs its recording, which was {entry.path}")
        if not _belongs(path, entry):
            raise RecordingError(f"{path.name} is not the recording that this review is of")
        self.open_path(path, None, entry.fs)

    def _open_review_file(self, path: Path) -> None:
        window, workspace = self._window, self._desk.workspace
        window.show_worklist()  # the review that is open may be the one that is replaced
        before = {entry.id for entry in workspace.reviews()}
        entry = workspace.add_review_file(path)
        window.start_page.reload()
        beside = path.with_name(entry.path.name)
        if _belongs(beside, entry):
            self.open_path(beside, None, entry.fs)
        else:
            self.open_entry(entry)
        if entry.id in before:
            text = f"The review that you had of this recording is kept aside in {workspace.review_folder(entry.id).parent}"
            window.notices.post(Notice(text, "warning"))

    def _choose(self, title: str = "Open a Recording", kinds: str = _KINDS) -> None:
        preferences = self._desk.preferences
        if path := choose_file(self._window, title, preferences.open_folder, kinds):
            preferences.open_folder = str(path.parent)
            self.open_path(path)

    def _choose_review(self) -> None:
        self._choose("Open a Colleague's Review", f"ecgviewer review (*{REVIEW_SUFFIX})")

    def _choose_folder(self) -> None:
        start = self._desk.preferences.open_folder
        if folder := choose_folder(self._window, "Analyse the Recordings in a Folder", start):
            self.open_paths([folder])

    def _choose_channels(self) -> None:
        if page := self._window.page:
            recording = page.context.recording
            leads = ask_channels(self._window, recording.channels, recording.leads)
            if leads and tuple(leads) != recording.leads:
                self.open_path(recording.path, leads)

    @_reporting
    def _open_demo(self) -> None:
        self.open_path(self._desk.workspace.demo())

    @_reporting
    def _download(self) -> None:
        from ecgviewer.formats import physionet  # its TLS imports are slow to load

        if answer := ask_physionet_record(self._window):
            folder, url = self._desk.workspace.downloads, physionet.PHYSIONET_URL
            task = ThreadTask(partial(physionet.download_record, *answer, folder, base_url=url))
            self._window.show_worklist()
            self._desk.jobs.start(Job(task, f"Downloading {'/'.join(answer)}", self.open_path))

    def _list_recent(self) -> None:
        self._recent.clear()
        for entry in self._desk.workspace.reviews()[:_RECENT]:
            text = " · ".join(filter(None, [entry.path.name, entry.patient, entry.state]))
            add(self._recent, literal(text), partial(self.open_entry, entry))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)


def _belongs(path: Path, entry: ReviewEntry) -> bool:
    try:
        return fingerprint(open_recording(path, leads=entry.leads, fs=entry.fs)) == entry.id
    except RecordingError:
        return False
