"""Analysis of a recording that is not on screen, for the worklist."""

from pathlib import Path

from ecgviewer.core.progress import Progress
from ecgviewer.study.storage.folders import scratch_folder
from ecgviewer.worker.job import Job
from ecgviewer.worker.task import Task
from ecgviewer.workspace.current import current_workspace, workspace_at
from ecgviewer.workspace.open_study import open_in


def start_analysis_of(path: Path) -> Task[None]:
    """Open and analyse a file in the worker, where a slow or bad one cannot hold up the window."""
    workspace = current_workspace()
    arguments = {"root": str(workspace.root), "path": str(Path(path).absolute())}
    job = Job(analyze_and_store, scratch_folder(workspace.jobs), arguments)
    return Task(job, lambda _: None)


def analyze_and_store(folder: Path, progress: Progress, root: str, path: str) -> None:
    with open_in(workspace_at(Path(root)), Path(path), in_process=True) as study:
        study.analyze(progress=progress)
        study.note_findings()  # also of a review that was analysed before
