"""The expected counts follow from the rules of WFDB's `rxr`."""

import pytest

from ecgviewer.core.annotations import Annotations
from ecgviewer.evaluation.figures.run_scores import compare_runs

FS = 100
#: One character a second. A full stop is no mark, and `U` and `u` bound unreadable time.
_MARKS = {"{": ("+", "(AFIB", 0), "}": ("+", "(N", 0), "U": ("~", "", -1), "u": ("~", "", 0)}


def marks(text, late=0):
    rows = [
        (FS * second + late, *_MARKS.get(symbol, (symbol, "", 0)))
        for second, symbol in enumerate(text)
        if symbol != "."
    ]
    return Annotations.of(*zip(*rows, strict=True))


def counted(reference, test, late=0, start_s=0):
    figures = compare_runs(marks(reference), marks(test, late), FS, start_s)
    return {name: ratio for name, ratio in figures.items() if ratio.total}


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("NVVNN", "NVVVN", {"V couplets Se": (1, 1), "V short runs +P": (0, 1)}),
        ("NVVNN", "NNVVN", {"V couplets Se": (0, 1), "V couplets +P": (0, 1)}),
        ("NVVVVVN", "NNVVVNN", {"V short runs Se": (1, 1), "V short runs +P": (1, 1)}),
        ("NVVVVVVN", "NVVVVVNN", {"V long runs Se": (0, 1), "V short runs +P": (1, 1)}),
        ("NVFN", "NFVN", {"V couplets Se": (1, 1), "V couplets +P": (1, 1)}),
        ("NVVVN", "NV.VN", {"V short runs Se": (0, 1), "V couplets +P": (1, 1)}),
        ("NAAVAN", "NASNSN", {"S couplets Se": (1, 1), "S couplets +P": (1, 1)}),
        ("NNVV", "NNNN", {"V couplets Se": (0, 1)}),
        ("NVUuVN", "NN..NN", {}),
        ("N[....]N", "N.VVV..N", {"V long runs Se": (0, 1), "V short runs +P": (1, 1)}),
        ("N{NNNN}N", "N.NAAN.N", {"S long runs Se": (0, 1), "S couplets +P": (1, 1)}),
        (
            "N{NVNN}N",
            "N{NVNN}N",
            {f"S {name} {of}": (1, 1) for name in ("long runs", "couplets") for of in ("Se", "+P")},
        ),
    ],
)
def test_runs_are_classed_and_matched_by_length(reference, test, expected):
    assert counted(reference, test) == expected


@pytest.mark.parametrize(("late", "found"), [(15, 1), (16, 0), (-15, 1), (-16, 0)])
def test_the_other_side_may_lie_150_ms_off(late, found):
    assert counted(".NVVN", ".NVVN", late)["V couplets Se"] == (found, 1)


def test_the_learning_period_cuts_a_run_but_not_fibrillation():
    assert counted("NVVVVN", "NNNNNN", start_s=3) == {"V couplets Se": (0, 1)}
    assert counted("N{NNNN}N", "N.NNNN.N", start_s=4) == {"S long runs Se": (0, 1)}
