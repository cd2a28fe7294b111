"""Each case stamps the samples of a known rate as some device does, and loses some of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgviewer.formats.tables import time_column
from ecgviewer.formats.tables.counters import SampleCounter
from ecgviewer.formats.tables.time_column import TimeColumn

seeds = st.integers(0, 10_000)
many = settings(max_examples=120)


def judged(stamps_ms, stated_fs=None):
    column = TimeColumn(None, stated_fs=stated_fs)
    for rows in np.array_split(np.arange(len(stamps_ms)), 3):
        column.add(rows, rows, 1.7e12 + stamps_ms[rows])
    column.finish()
    return column


def without_packets(random, n_packets, size, share):
    kept = random.random(n_packets) >= share
    kept[:3] = kept[-15:] = True
    return np.flatnonzero(kept.repeat(size))


def places(column, n_rows):
    lost = np.zeros(n_rows, int)
    for row, count in column.gaps:
        lost[row] = count
    return np.arange(n_rows) + np.cumsum(lost)


@many
@given(
    seed=seeds,
    fs=st.sampled_from([100, 128, 130, 250, 256, 360, 500, 512, 1000]),
    decimals=st.sampled_from([0, 2]),
    size=st.sampled_from([1, 3, 8, 73]),
    share=st.sampled_from([0, 0.01, 0.1]),
)
def test_exact_stamps_put_every_row_in_its_place(seed, fs, decimals, size, share):
    kept = without_packets(np.random.default_rng(seed), 8000 // size, size, share)
    column = judged(np.round(kept * 1000 / fs, decimals))
    assert column.fs == fs
    assert np.abs(places(column, len(kept)) - kept).max() <= (decimals == 0 and fs > 360)


@many
@given(
    seed=seeds,
    fs=st.sampled_from([122, 130, 250, 500]),
    size=st.sampled_from([8, 20, 73, 120]),
    spacing_ms=st.sampled_from([0, 0.02, 0.25, 1]),
    jitter=st.sampled_from([0.01, 0.1, 0.5]),
    is_stated=st.booleans(),
)
def test_packets_that_arrive_in_bursts_make_no_gaps(seed, fs, size, spacing_ms, jitter, is_stated):
    packet_ms, random = 1000 * size / fs, np.random.default_rng(seed)
    arrivals = np.arange(120) * packet_ms + random.exponential(jitter * packet_ms, 120)
    stamps = (arrivals[:, None] + np.arange(size) * spacing_ms * 250 / fs).ravel()
    column = judged(np.floor(np.maximum.accumulate(stamps)), fs if is_stated else None)
    assert (column.gaps, column.fs) == ([], pytest.approx(fs, rel=0.006))


@many
@given(seed=seeds, size=st.sampled_from([8, 20, 73]), share=st.sampled_from([0.005, 0.03]))
def test_a_packet_lost_among_uneven_arrivals_is_a_gap_of_its_size(seed, size, share):
    random = np.random.default_rng(seed)
    kept = without_packets(random, 600, size, share)
    stamps = kept // size * size * 4 + random.uniform(0, size, 600)[kept // size]
    column = judged(np.floor(stamps))
    assert column.fs == pytest.approx(250, rel=1e-3)
    assert places(column, len(kept)).tolist() == kept.tolist()


def test_a_stall_that_is_made_up_for_is_no_gap_even_between_stretches(monkeypatch):
    monkeypatch.setattr(time_column, "_STRETCH", 5000)
    stamps = np.arange(30_000) * 4.0
    stamps[4900:5650] = stamps[5650] - np.arange(750, 0, -1) * 0.01
    stamps[20_000:] += 4000
    column = judged(stamps)
    assert (column.fs, column.gaps) == (250, [(20_000, 1000)])


def test_one_wild_stamp_is_passed_over():
    stamps = np.arange(2000) * 4.0
    stamps[700] = -1.7e12
    column = judged(stamps)
    assert (column.fs, column.gaps, column.set_back_rows) == (250, [], [])


def test_times_of_six_digits_grow_coarse_without_making_gaps():
    times = np.array([float(f"{n / 360:.6g}") for n in range(340_000, 400_000)])
    column = judged(1000 * times)
    assert (column.gaps, column.fs) == ([], pytest.approx(360, rel=0.01 / 166))  # 10 ms in all


@pytest.mark.parametrize(("modulus", "step"), [(16, 1), (256, 2), (2**32, 1)])
def test_a_counter_shows_lost_rows_also_where_it_wraps(modulus, step):
    kept = np.delete(np.arange(2000), [40, 41, 126, 127, 128, 129, 1000])
    counter = SampleCounter()
    lost = [counter.lost_before(part * step % float(modulus)) for part in np.split(kept, [994])]
    assert (np.arange(len(kept)) + np.cumsum(np.concatenate(lost))).tolist() == kept.tolist()


def test_a_count_that_starts_again_now_and_then_shows_no_loss():
    numbers = np.concatenate([np.arange(count) for count in (900, 700, 1100, 800, 1000)])
    assert not SampleCounter().lost_before(numbers.astype(float)).any()
