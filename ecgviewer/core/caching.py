"""Keeping what has been worked out, for as long as edits leave it true."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Owner = TypeVar("Owner")


def once_for_each(function: Callable[[Owner], T]) -> Callable[[Owner], T]:
    """Keep the result for as long as the argument lives, to which the result must not refer."""
    results = WeakKeyDictionary[Owner, T]()

    @wraps(function)
    def remembered(owner: Owner) -> T:
        if owner not in results:
            results[owner] = function(owner)
        return results[owner]

    return remembered


class Memo(Generic[T]):
    """The results for the last `count` keys. Safe in several threads."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._results: list[tuple[object, T]] = []

    def get(self, key: object, work: Callable[[], T]) -> T:
        """What `work` gave for an equal `key`, or else what it gives now."""
        for known, result in self._results:
            if known == key:
                return result
        result = work()
        self._results = [(key, result), *self._results][: self._count]
        return result


def are_equal(array: NDArray[Any] | None, other: NDArray[Any] | None) -> bool:
    """`np.array_equal`, which takes no time for an array that an edit has passed on."""
    return array is other or np.array_equal(array, other)  # type: ignore[arg-type]


class ByIdentity:
    """Part of a key that is equal only for the very same object, such as an array."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByIdentity) and other._value is self._value
