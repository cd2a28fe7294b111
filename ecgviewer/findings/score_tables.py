"""Plain-text tables."""

from collections.abc import Mapping, Sequence

from ecgviewer.core.labels import Group
from ecgviewer.findings.ec57 import Counts

SCORE_COLUMNS = ("QRS Se/+P", "V Se/+P", "S Se/+P", "F Se/+P", "errors")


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
    """By record and gross; gross again without `leave_out`, if any of them is there."""
    totals = {"gross": sum(by_record.values(), Counts())}
    if left := [name for name in leave_out if name in by_record]:
        others = (counts for name, counts in by_record.items() if name not in left)
        totals[f"without {', '.join(left)}"] = sum(others, Counts())
    rows = [
        [name, counts.sensitivity().total, *score_cells(counts)]
        for name, counts in (*by_record.items(), *totals.items())
    ]
    print_table(title, ("record", "beats", *SCORE_COLUMNS), rows)
