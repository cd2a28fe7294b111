"""Handing on what an unchanging object has worked out to one that differs from it in little."""

from typing import TypeVar

T = TypeVar("T")


def with_cached(new: T, earlier: object, *names: str) -> T:
    """`new`, which now shares those of the cached properties `names` that `earlier` has."""
    known = vars(earlier)
    vars(new).update({name: known[name] for name in names if name in known})
    return new
