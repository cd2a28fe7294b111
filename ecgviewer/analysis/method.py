"""The method of an analysis that is made now. Needs no torch."""

from pathlib import Path

from ecgviewer.core.method import Method, Search
from ecgviewer.core.product import RESOURCES, VERSION
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX, version_of

#: Raise it with every change to the code that makes an analysis worth repeating.
REVISION = 9
_PARTS = ("detector", "reader", "vf")
_LOOKED_FOR = (
    Search.AF,
    Search.VF,
    Search.ATRIAL_FLUTTER,
    Search.AV_BLOCK,
    Search.NO_CAPTURE,
    Search.ST_SHIFT,
    Search.QT,
    Search.RHYTHMS,
)


def current_method(model: Path) -> Method:
    parts = {name: version_of(RESOURCES / "parts" / f"{name}{MODEL_SUFFIX}") for name in _PARTS}
    parts["af"] = parts["reader"]  # exports name the network that finds AF by this key
    return Method(VERSION, REVISION, parts, version_of(model), _LOOKED_FOR)
