"""Figures as Markdown tables, printed as they are measured."""


def table(*titles):
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def against(value, most, unit="", digits=0):
    """A figure with its target."""
    verdict = "at most" if value <= most else "MISSED: at most"
    return f"{value:,.{digits}f}{unit} ({verdict} {most:,g})"
