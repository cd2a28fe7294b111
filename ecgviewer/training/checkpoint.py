"""The state of one stage of a long training, kept so that it can go on after a stop."""

import logging
import pickle
import time
from collections.abc import Sequence
from pathlib import Path

import torch

from ecgviewer.core.errors import ModelError
from ecgviewer.formats.atomic import replacing
from ecgviewer.training.request import TrainingRequest

logger = logging.getLogger(__name__)

_EVERY_S = 120

Parts = Sequence[torch.nn.Module | torch.optim.Optimizer]


class Checkpoint:
    def __init__(self, path: Path, training: str) -> None:
        """`training` describes the training, so that another one does not take up its state."""
        self._path, self._training, self._kept_at = path, training, time.monotonic()

    @classmethod
    def of(cls, request: TrainingRequest, stage: str) -> "Checkpoint | None":
        if request.checkpoints is None:
            return None
        request.checkpoints.mkdir(parents=True, exist_ok=True)
        training = (request.seed, sorted(request.options.items()), [*map(str, request.unlabelled)])
        return cls(request.checkpoints / f"{request.name}-{stage}.pt", repr(training))

    def resume(self, parts: Parts, steps: int) -> int:
        """Put `parts` as they were last kept, and return the steps done by then."""
        if not self._path.exists():
            return 0
        try:
            training, step, states = torch.load(self._path, "cpu", weights_only=True)
            if training != [self._training, steps]:
                raise ValueError(training)
            for part, state in zip(parts, states, strict=True):
                part.load_state_dict(state)
        except (RuntimeError, ValueError, LookupError, EOFError, pickle.UnpicklingError) as error:
            raise ModelError(
                f"{self._path} is damaged, or is from a training with other settings;"
                " remove it, or give another folder"
            ) from error
        logger.info("Going on from step %d of %d", step, steps)
        return step

    def keep(self, parts: Parts, step: int, steps: int) -> None:
        """Write the state at the last step, and every few minutes before it."""
        if step == steps or time.monotonic() > self._kept_at + _EVERY_S:
            with replacing(self._path) as scratch:
                states = [part.state_dict() for part in parts]
                torch.save([[self._training, steps], step, states], scratch)
            self._kept_at = time.monotonic()
