"""Every job that runs a network. Each loads its module, and so torch, only where it is run."""

import gc
import sys
from pathlib import Path
from typing import Any

from ecgviewer.core.progress import Progress


def analyze(folder: Path, progress: Progress, **arguments: Any) -> Any:
    load_analysis()
    from ecgviewer.worker.analysis_jobs import analyze

    return analyze(folder, progress, **arguments)


def second_opinion(folder: Path, progress: Progress, **arguments: Any) -> Any:
    from ecgviewer.worker.analysis_jobs import second_opinion

    return second_opinion(folder, progress, **arguments)


def rate_classes(folder: Path, progress: Progress, **arguments: Any) -> Any:
    from ecgviewer.worker.analysis_jobs import rate_classes

    return rate_classes(folder, progress, **arguments)


def retrain(folder: Path, progress: Progress, **arguments: Any) -> Any:
    from ecgviewer.worker.retrain_job import retrain

    return retrain(folder, progress, **arguments)


def train_clinic_model(folder: Path, progress: Progress, **arguments: Any) -> Any:
    from ecgviewer.worker.clinic_jobs import train_clinic_model

    return train_clinic_model(folder, progress, **arguments)


def label_review(folder: Path, progress: Progress, **arguments: Any) -> Any:
    from ecgviewer.worker.clinic_jobs import label_review

    return label_review(folder, progress, **arguments)


def warm_up() -> None:
    from ecgviewer.worker.retrain_job import warm_up

    warm_up()


def load_analysis() -> None:
    """Spare Python from searching torch's modules for garbage, as they load and ever after."""
    if "torch" in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        from ecgviewer.worker import analysis_jobs  # noqa: F401
    finally:
        gc.freeze()
        gc.enable()
