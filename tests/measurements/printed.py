"""Reads back the tables that `ecgviewer evaluate` and the benchmarks print."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

#: How the rows that sum up a table of records begin.
_TOTALS = ("gross", "all", "without")


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]

    def cells(self, row, *columns):
        """Those of the row whose first cell is `row`. A missing row or column is an error."""
        by_name = {cells[0]: cells for cells in self.rows}
        return [by_name[row][self.columns.index(column)] for column in columns]

    def totals(self):
        """The table without its rows for single records, if it sums them up."""
        rows = [row for row in self.rows if row[0].startswith(_TOTALS)]
        return replace(self, rows=rows) if self.columns[0] == "record" and rows else self

    def markdown(self):
        text = markdown(self.columns, self.rows)
        return f"{self.title}:\n\n{text}" if self.title else text


class Printed:
    """What one command printed."""

    def __init__(self, text):
        self.text = text
        paragraphs = (paragraph.splitlines() for paragraph in re.split(r"\n\n+", f"\n\n{text}"))
        self.tables = [table for lines in paragraphs if (table := _table_in(lines))]

    def table(self, start):
        """The first table whose title, or else whose first column's, begins so."""
        for table in self.tables:
            if (table.title or table.columns[0]).startswith(start):
                return table
        raise LookupError(f"no table begins with {start!r}")

    def line(self, start):
        for line in self.text.splitlines():
            if line.startswith(start):
                return line
        raise LookupError(f"no line begins with {start!r}")


def markdown(columns, rows):
    head, *body = (f"| {' | '.join(cells)} |" for cells in (columns, *rows))
    return "\n".join([head, "|" + "---|" * len(columns), *body])


def _table_in(lines):
    if len(lines) > 1 and lines[1].startswith("|---"):
        rows = takewhile(lambda line: line.startswith("|"), (lines[0], *lines[2:]))
        columns, *body = ([cell.strip() for cell in row.split("|")[1:-1]] for row in rows)
        return Table("", columns, body)
    if len(lines) < 2 or "  " not in lines[1]:
        return None
    # print_table pads all lines to one length, and leaves two blanks between its columns.
    rows = list(takewhile(lambda line: len(line) == len(lines[1]), lines[1:]))
    ink = "".join("x" if set(column) != {" "} else " " for column in zip(*rows, strict=True))
    spans = [found.span() for found in re.finditer(r"x+(?: x+)*", ink)]
    columns, *body = ([row[start:stop].strip() for start, stop in spans] for row in rows)
    return Table(lines[0], columns, body)
