"""`python -m ecgviewer` is the `ecgviewer` command."""

from ecgviewer.cli.main import command

command()
