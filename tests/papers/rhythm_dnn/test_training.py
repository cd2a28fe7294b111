import numpy as np
import pytest

from ecgviewer.papers.rhythm_dnn.training import inliers


@pytest.mark.parametrize(
    ("threshold", "dropped"), [("none", []), ("fixed", [0]), ("automatic", [0, 1])]
)
def test_pca_drops_far_windows(threshold, dropped):
    windows = np.random.default_rng(0).uniform(0.79, 0.81, (500, 22)).astype(np.float32)
    windows[0, 0], windows[1, 1] = 2.5, 1.5
    assert np.flatnonzero(~inliers(windows, threshold)).tolist() == dropped
