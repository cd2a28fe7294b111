"""How alike two beats of one recording are, in waveform, timing and the network's view."""

import numpy as np
from numpy.typing import NDArray


class Likeness:
    def __init__(
        self, features: NDArray[np.float16], shape: NDArray[np.float16], sample: NDArray[np.int64]
    ) -> None:
        seen = features.astype(np.float32)
        seen /= np.maximum(np.linalg.norm(seen, axis=1, keepdims=True), 1e-6)
        self._points = np.hstack([seen / 0.6, shape.astype(np.float32) / 1.0])
        self._squares = np.einsum("ij,ij->i", self._points, self._points)

    def between(
        self, rows: NDArray[np.intp] | slice, others: NDArray[np.intp]
    ) -> NDArray[np.float32]:
        """Shape (others, rows): 1 for the same beat, falling to 0."""
        closeness = 2 * self._points[others] @ self._points[rows].T
        closeness -= self._squares[others, None]
        closeness -= self._squares[rows]
        return np.exp(np.clip(closeness, -30, 0))
