import numpy as np
import pytest

from ecgviewer.evaluation.figures.spread import Figure


def test_a_patient_with_few_beats_counts_in_the_gross_figure_only():
    figure = Figure("V Se", {"a": (90, 100), "b": (10, 20), "c": (79, 79), "d": (0, 1)})
    assert (figure.gross, figure.median, figure.worst) == (89.5, 90, ("b", 50))


def test_the_worst_patient_has_the_most_false_calls_a_day():
    figure = Figure("false V", {"a": (1, 1800), "b": (1, 3600), "c": (0, 1800)}, per_day=True)
    assert (figure.gross, figure.median, figure.worst) == (24, 24, ("a", 48))


def test_the_interval_is_that_of_patients_and_not_of_beats():
    hits = np.random.default_rng(1).normal(8000, 1000, 100).round().astype(int)
    counts = {str(number): (count, 10_000) for number, count in enumerate(hits)}
    reach = 1.96 * hits.std() / 1000
    expected = (hits.mean() / 100 - reach, hits.mean() / 100 + reach)
    assert Figure("Se", counts).interval() == pytest.approx(expected, abs=0.2)
    assert (
        Figure("Se", dict(reversed(counts.items()))).interval() == Figure("Se", counts).interval()
    )


@pytest.mark.parametrize(
    "counts",
    [{"a": (9, 10)}, {"a": (0, 10), "b": (0, 20)}, {"a": (0, 0)}, {"a": (9, 10), "b": (0, 0)}],
)
def test_there_is_no_interval_where_patients_cannot_differ(counts):
    assert Figure("Se", counts).interval() is None
