"""The plot of errors against answers."""

from collections.abc import Mapping
from pathlib import Path

from ecgviewer.formats.atomic import replacing


def save_learning_curve(path: Path, curves: Mapping[str, Mapping[int, int]]) -> None:
    """`curves` holds, for each way of choosing beats, the errors after each number of answers."""
    from matplotlib.figure import Figure  # an optional dependency

    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for (way, curve), style in zip(curves.items(), ("o-", "s--"), strict=False):
        axes.plot(list(curve), list(curve.values()), style, markersize=3.5, label=way)
    axes.set(
        xlabel="Answers in each record", ylabel="Wrong, missed and extra beats", ylim=(0, None)
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix.lstrip(".") or "svg")
