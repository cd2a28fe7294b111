"""Scores as text: plain tables, and the words of a model's card."""

from collections.abc import Mapping, Sequence

from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.findings.ec57 import Counts, Ratio

SCORE_COLUMNS = ("QRS Se/+P", "V Se/+P", "S Se/+P", "F Se/+P", "errors")
#: The entry of a card's figures that says whose beats were counted.
MEASURED_ON = "Measured on"


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """The first column is set to the left and the others to the right."""
    cells = [[str(cell) for cell in row] for row in (columns, *rows)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    print(f"\n{title}")
    for name, *rest in cells:
        print(name.ljust(first), *map(str.rjust, rest, widths), sep="  ", flush=True)


def score_cells(counts: Counts) -> list[str]:
    groups = (counts.text(group) for group in (Group.V, Group.S, Group.F))
    return [counts.text(decimals=2), *groups, str(counts.errors)]


def print_scores(
    title: str, by_record: Mapping[str, Counts], leave_out: Sequence[str] = ()
) -> None:
    """Print each record's scores and the gross ones, and those again without `leave_out`."""
    totals = {"gross": sum(by_record.values(), Counts())}
    if left := [name for name in leave_out if name in by_record]:
        others = (counts for name, counts in by_record.items() if name not in left)
        totals[f"without {', '.join(left)}"] = sum(others, Counts())
    rows = [
        [name, counts.sensitivity().total, *score_cells(counts)]
        for name, counts in (*by_record.items(), *totals.items())
    ]
    print_table(title, ("record", "beats", *SCORE_COLUMNS), rows)


def beats_in_words(counts: Counts) -> dict[str, str]:
    """The first entries of a card's figures."""
    return {f"{GROUP_NAMES[group]} beats": in_words(counts, group) for group in (Group.V, Group.S)}


def in_words(counts: Counts, group: Group) -> str:
    """Such as "finds 98 of 100, and is right in 97 of 100 calls"."""
    present, called = counts.sensitivity(group), counts.predictivity(group)
    found = f"finds {_of_100(present)}" if present.total else "had none to find"
    return f"{found}, and " + (
        f"is right in {_of_100(called)} calls" if called.total else "calls none"
    )


def _of_100(ratio: Ratio) -> str:
    whole = round(100 * ratio.hits / ratio.total)
    return "over 99 of 100" if whole == 100 and ratio.hits < ratio.total else f"{whole} of 100"
