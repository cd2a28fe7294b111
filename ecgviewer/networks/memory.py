"""When glibc keeps freed memory for reuse, and when it gives it back."""

import ctypes
import sys

import numpy as np


def keep_freed_memory() -> None:
    """Make glibc reuse freed memory, by allocating and freeing one large block.

    Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise fresh pages
    for every temporary array take a sixth of the time of an analysis.
    """
    np.empty(31 * 2**20, np.uint8)


def release_freed_memory() -> None:
    """Give back what threads have freed. No other thread would reuse it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
