"""Where the desktop bundle starts."""

import os
import sys

from ecgviewer.cli.main import command

# A windowed program on Windows has no standard streams.
for name in ("stdout", "stderr"):
    if getattr(sys, name) is None:
        setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115

if sys.platform == "linux":
    # The PDF viewer that the window starts must find the system's libraries, not the bundle's.
    # The worker then has to set its own path up again, which the second variable makes it do.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"

command()
