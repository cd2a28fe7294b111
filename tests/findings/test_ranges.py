import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.findings.ranges import Ranges

SAMPLES = np.arange(-5, 45)
stretches = st.lists(st.tuples(st.integers(-3, 40), st.integers(-3, 40)), max_size=6)


def both(pairs):
    ranges = Ranges.merged([start for start, _ in pairs], [stop for _, stop in pairs])
    return ranges, {n for start, stop in pairs for n in range(start, stop)}


@given(stretches, stretches)
def test_ranges_behave_as_sets_of_samples(first, second):
    (a, in_a), (b, in_b) = both(first), both(second)
    for ranges, expected in ((a | b, in_a | in_b), (a - b, in_a - in_b), (a & b, in_a & in_b)):
        assert set(SAMPLES[ranges.contains(SAMPLES)]) == expected
        assert ranges.total == len(expected)
        assert (ranges.start[1:] > ranges.stop[:-1]).all()
    assert a.overlap(b.start, b.stop).sum() == len(in_a & in_b)
    assert [a.within(*pair) for pair in b.pairs] == a.overlap(b.start, b.stop).tolist()
    assert a.outside(b).pairs == tuple(pair for pair in a.pairs if not {*range(*pair)} <= in_b)
