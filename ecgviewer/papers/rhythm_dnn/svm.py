"""The support vector machines that Nurmaini's paper compares its network with.

They are solved in the primal, with the squared hinge loss and C = 1.
"""

from itertools import combinations

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.papers.common.fitting import minimise

SVM_KINDS = ("linear, one against one", "linear, one against the rest", "RBF")

#: The RBF kernel is approximated through this many training points (Nyström's method).
_LANDMARKS = 300


def svm_calls(
    kind: str, inputs: NDArray[np.float32], labels: NDArray[np.int64], test: NDArray[np.float32]
) -> NDArray[np.int64]:
    """The classes that a machine of this kind, trained on `inputs`, gives the rows of `test`."""
    training, unseen = torch.from_numpy(inputs), torch.from_numpy(test)
    if kind == "RBF":
        training, unseen = _kernel_features(training, unseen)
    unit = torch.eye(int(labels.max()) + 1)
    against_rest = kind == SVM_KINDS[1]
    # A row for each machine: +1 and -1 for the classes on its two sides, 0 for those left out.
    sides = 2 * unit - 1 if against_rest else torch.stack([a - b for a, b in combinations(unit, 2)])
    targets = sides.T[torch.from_numpy(labels)]
    machines = nn.Linear(training.shape[1], len(sides))
    for parameter in machines.parameters():
        nn.init.zeros_(parameter)

    def cost() -> Tensor:
        hinge = (targets.abs() - targets * machines(training)).relu()
        return (hinge.square().sum() + machines.weight.square().sum() / 2) / len(training)

    minimise(machines.parameters(), cost, 200)
    margins = machines(unseen).detach()
    return (margins if against_rest else margins.sign() @ sides).argmax(1).numpy()


def _kernel_features(training: Tensor, unseen: Tensor) -> tuple[Tensor, Tensor]:
    landmarks = training[:: max(len(training) // _LANDMARKS, 1)]
    gamma = 1 / (training.shape[1] * training.var())

    def kernel(points: Tensor) -> Tensor:
        return (-gamma * torch.cdist(points, landmarks).square()).exp()

    values, vectors = torch.linalg.eigh(kernel(landmarks))
    basis = vectors / values.clamp_min(1e-3).sqrt()
    return kernel(training) @ basis, kernel(unseen) @ basis
