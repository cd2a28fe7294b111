import numpy as np
import pytest

from ecgviewer.findings.clustering import MAX_CLUSTERS, cluster_shapes, split_in_two


def blobs(*sizes):
    truth = np.repeat(np.arange(len(sizes)), sizes)
    noise = np.random.default_rng(1).normal(0, 0.02, (len(truth), 16))
    return (np.eye(16)[truth] + noise).astype(np.float16), truth


def test_a_rare_shape_gets_its_own_cluster_and_the_commonest_comes_first():
    shape, truth = blobs(20_000, 500, 5)
    assert np.array_equal(cluster_shapes(shape), truth)


def test_a_large_shape_that_swells_with_breathing_stays_one_cluster():
    shape, truth = blobs(2000, 1000)
    shape[truth == 1] *= np.linspace(2, 4, 1000)[:, None]
    assert np.array_equal(cluster_shapes(shape), truth)


def test_noise_makes_a_bounded_number_of_clusters():
    shape = np.random.default_rng(1).normal(0, 3, (3000, 16))
    shape[:2] = [[np.nan], [np.inf]]
    assert 0 < cluster_shapes(shape).max() < MAX_CLUSTERS


@pytest.mark.parametrize("count", [0, 1, 5])
def test_few_equal_beats_stay_together(count):
    assert cluster_shapes(np.ones((count, 16))).tolist() == [0] * count
    assert split_in_two(np.ones((count, 16))).tolist() == [False] * count


def test_a_split_takes_out_the_smaller_group():
    shape, truth = blobs(300, 20)
    assert np.array_equal(split_in_two(shape), truth == 1)
