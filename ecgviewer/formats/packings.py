"""Integers as recorders pack them, by their numbers in signal(5) of the WFDB guide."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.signedinteger]


@dataclass(frozen=True)
class Packing:
    #: The smallest group of samples that fills whole bytes.
    group_samples: int
    group_bytes: int
    bits: int
    #: From whole groups to samples.
    unpack: Callable[[bytes], Integers]

    def samples_in(self, n_bytes: int) -> int:
        return max(n_bytes, 0) * self.group_samples // self.group_bytes


def _every_third(content: bytes, dtype: str, offset: int) -> Integers:
    return np.ndarray(len(content) // 3, dtype, content, offset, strides=3)


def _unpack_212(content: bytes) -> Integers:
    pairs = np.empty((len(content) // 3, 2), np.int16)
    # Shifting a field to the top of a signed word and back extends its sign.
    pairs[:, 0] = (_every_third(content, "<i2", 0).copy() << 4) >> 4
    second = _every_third(content, ">i2", 1).astype(np.int16)
    pairs[:, 1] = ((second >> 4) & -256) | (second & 255)
    return pairs.ravel()


def unpack_24(content: bytes) -> Integers:
    return _every_third(b"\0" + content, "<i4", 0) >> 8


def _unpack_310(content: bytes) -> Integers:
    first, second = np.frombuffer(content, "<u2").reshape(-1, 2).T
    third = ((first >> 11) << 6) | (second & 0xF800)
    return (np.stack([first << 5, second << 5, third], axis=1).view(np.int16) >> 6).ravel()


def _unpack_311(content: bytes) -> Integers:
    words = np.frombuffer(content, "<i4")
    return (np.stack([words << 22, words << 12, words << 2], axis=1) >> 22).ravel()


PACKINGS = {
    8: Packing(1, 1, 8, lambda content: np.frombuffer(content, "i1")),
    16: Packing(1, 2, 16, lambda content: np.frombuffer(content, "<i2")),
    24: Packing(1, 3, 24, unpack_24),
    32: Packing(1, 4, 32, lambda content: np.frombuffer(content, "<i4")),
    61: Packing(1, 2, 16, lambda content: np.frombuffer(content, ">i2")),
    80: Packing(1, 1, 8, lambda content: np.frombuffer(content, "i1") ^ -0x80),
    160: Packing(1, 2, 16, lambda content: np.frombuffer(content, "<i2") ^ -0x8000),
    212: Packing(2, 3, 12, _unpack_212),
    310: Packing(3, 4, 10, _unpack_310),
    311: Packing(3, 4, 10, _unpack_311),
}


def calibrate(
    row: NDArray[np.float32], digital: Integers, zero: float, step: float, invalid: int | None
) -> None:
    """Fill `row` with (digital - zero) * step, and with NaN where digital is `invalid`."""
    # Single precision would round a wide sample before its offset is taken off.
    np.subtract(digital, zero, out=row, dtype=np.float32 if digital.itemsize < 4 else np.float64)
    if invalid is not None and len(row) and row.min() <= np.float32(invalid - zero):
        row[digital == invalid] = np.nan
    row *= step
