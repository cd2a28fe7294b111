"""Names that every file system and every WFDB tool accepts."""

import re


def safe_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", text) or "_"
