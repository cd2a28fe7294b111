"""When glibc keeps freed memory for reuse, and when it gives it back."""

import ctypes
import sys

import numpy as np

_LONG_S = 3 * 3600


def keep_freed_memory() -> None:
    """Make glibc reuse freed memory, by allocating and freeing one large block.

    Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise fresh pages
    for every temporary array take a sixth of the time of an analysis.
    """
    np.empty(31 * 2**20, np.uint8)


def release_freed_memory(analysed_s: float) -> None:
    """Give back what threads have freed in a long analysis. No other thread would reuse it.

    A short one frees little, and the next of a folder would have to ask for it all again.
    """
    if analysed_s < _LONG_S:
        return
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
