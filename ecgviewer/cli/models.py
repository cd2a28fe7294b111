"""`ecgviewer models`: one line a model, name first."""

import argparse

from ecgviewer.cli.common import DONE
from ecgviewer.workspace.current import current_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add nothing, since the command takes no arguments."""


def run(arguments: argparse.Namespace) -> int:
    models = current_workspace().models
    cards = models.all(any_task=True)
    width = max((len(card.name) for card in cards), default=0)
    for card in cards:
        role = "default" if card.name == models.default else "" if card.task == "beats" else "lane"
        line = (
            f"{card.name:<{width}}  {role:<7}  {card.origin:<8}  {card.created}  {card.description}"
        )
        print(" ".join(line.splitlines()).rstrip())
    return DONE
