"""The start of a recording, as a user types it."""

import re
from datetime import datetime

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.formats.text.cells import moment_in
from ecgviewer.ui.dialogs.form import InputError


def parse_start(text: str, was: datetime | None = None) -> datetime:
    """Read a typed start. A time without a date is on the day that it `was`."""
    moment = moment_in(re.sub(r"(?<![\d:])(\d\d?:\d\d)(?![\d:])", r"\1:00", text))
    has_date = re.search(r"\d[-/. ]\w+[-/. ]\d", text)
    if moment is None or (has_date and moment.date() == UNKNOWN_DATE):
        raise InputError(f"“{text}” is not a start such as 2024-05-17 09:30 or 09:30.")
    return datetime.combine(was.date(), moment.time()) if was and not has_date else moment
