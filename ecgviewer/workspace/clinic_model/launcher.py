"""Starts the training of a clinic model, and adopts the result if it is no worse."""

from dataclasses import dataclass
from typing import Any

from ecgviewer.study.storage.folders import scratch_folder
from ecgviewer.worker.job import Job
from ecgviewer.worker.task import Task
from ecgviewer.workspace.clinic_model.job import MODEL_FILE, train_and_compare
from ecgviewer.workspace.workspace import Workspace


@dataclass(frozen=True)
class ClinicResult:
    #: The outcome for the user, in several lines.
    text: str
    #: The name of the new default model; None if nothing was changed.
    model: str | None = None


def start_clinic_training(workspace: Workspace, *, in_process: bool = False) -> Task[ClinicResult]:
    """Returns at once. The models change only as the task finishes, so Cancel leaves them alone."""
    models, current = workspace.models, workspace.models.default
    folder = scratch_folder(workspace.jobs)

    def finish(outcome: dict[str, Any]) -> ClinicResult:
        lines, name = [outcome["text"]], None
        if outcome["adopt"] and models.default != current:
            lines.append("The default model was changed meanwhile, so the new one was not kept.")
        elif outcome["adopt"]:
            name = models.add(folder / MODEL_FILE, origin="clinic").name
            models.set_default(name)
            workspace.refresh()
            lines.append(f"It is no worse, so it labels new recordings from now on, as {name}.")
        return ClinicResult("\n".join(filter(None, [*lines, outcome["left_out"]])), name)

    arguments = {"root": str(workspace.root), "current": current}
    job = Job(train_and_compare, folder, arguments)
    return Task(job, finish, in_process=in_process)
