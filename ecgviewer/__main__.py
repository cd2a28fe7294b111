"""`python -m ecgviewer` is the `ecgviewer` command."""

import sys

from ecgviewer.cli.main import main

sys.exit(main())
