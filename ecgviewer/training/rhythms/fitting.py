"""What the training of the rhythm networks share."""

from pathlib import Path

from torch import Tensor
from torch.nn import functional

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.training.request import TrainingRequest

LEARNING_RATE = 6e-3
#: The target of a second whose rhythm or noise is not known.
UNKNOWN = -1


def data_folder(request: TrainingRequest) -> Path:
    if request.data is None:
        raise EcgViewerError(f"Training {request.name} needs --data, the folder of databases")
    return request.data


def binary_loss(logits: Tensor, target: Tensor) -> Tensor:
    """Cross-entropy over the targets that are not `UNKNOWN`."""
    return functional.binary_cross_entropy_with_logits(
        logits.float(), target.clamp(min=0).float(), (target != UNKNOWN).float()
    )
