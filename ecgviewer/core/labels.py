"""WFDB beat symbols and their EC57 groups."""

from enum import IntEnum
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Group(IntEnum):
    """An EC57 group. The value is its column in every array of probabilities."""

    N = 0
    S = 1
    V = 2
    F = 3
    Q = 4


GROUP_SYMBOLS = {
    Group.N: "NLRB",
    Group.S: "SAaJjen",
    Group.V: "VrE",
    Group.F: "F",
    Group.Q: "Q/f?",
}

GROUP_NAMES = {
    Group.N: "Normal",
    Group.S: "Supraventricular",
    Group.V: "Ventricular",
    Group.F: "Fusion",
    Group.Q: "Paced or unknown",
}

#: Left, right and unspecified. EC57 counts them as normal.
BUNDLE_BRANCH_SYMBOLS = "LRB"

BEAT_NAMES = {
    "N": "Normal",
    "L": "Left bundle branch block",
    "R": "Right bundle branch block",
    "B": "Bundle branch block, unspecified",
    "S": "Supraventricular premature",
    "A": "Atrial premature",
    "a": "Aberrated atrial premature",
    "J": "Junctional premature",
    "j": "Junctional escape",
    "e": "Atrial escape",
    "n": "Supraventricular escape",
    "V": "Ventricular premature",
    "r": "R-on-T ventricular premature",
    "E": "Ventricular escape",
    "F": "Fusion of ventricular and normal",
    "Q": "Unclassifiable",
    "/": "Paced",
    "f": "Fusion of paced and normal",
    "?": "Not classified",
}

PACED_SYMBOLS = "/f"

#: The symbol that stands for each group, indexed by `Group`.
PLAIN_SYMBOLS = np.array([group.name for group in Group])

NOT_A_BEAT = -1

_GROUP_BY_CODE_POINT = np.full(128, NOT_A_BEAT, np.int8)
for _group, _symbols in GROUP_SYMBOLS.items():
    _GROUP_BY_CODE_POINT[[ord(symbol) for symbol in _symbols]] = _group


def groups_of(symbols: ArrayLike) -> NDArray[np.int8]:
    """The `Group` of each symbol, or `NOT_A_BEAT` for any other annotation."""
    return _GROUP_BY_CODE_POINT.take(code_points(symbols), mode="clip")


def is_one_of(symbols: ArrayLike, wanted: str) -> NDArray[np.bool_]:
    """True for each symbol that is in `wanted`."""
    codes = code_points(symbols)
    return reduce(np.logical_or, (codes == ord(each) for each in wanted))


def code_points(symbols: ArrayLike) -> NDArray[np.uint32]:
    """The symbols as numbers, which compare many times faster than text."""
    return np.ascontiguousarray(symbols, dtype="U1").view(np.uint32)


def group_of(symbol: str) -> Group:
    """The group of one beat symbol."""
    return Group(int(groups_of([symbol])[0]))


def short_name(symbol: str) -> str:
    """The symbol itself, but a word for a paced beat, whose symbol no clinician reads."""
    return "Paced" if symbol == "/" else symbol
