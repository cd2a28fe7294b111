"""Holter ECG review with a network that learns each patient.

The names in `__all__` are the public interface; docs/reference.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.product import VERSION

if TYPE_CHECKING:
    from ecgviewer.study.study import Study
    from ecgviewer.workspace.open_study import open_study

__all__ = ["EcgViewerError", "Study", "__version__", "open_study"]
__version__ = VERSION

# Loaded on first use, so that `ecgviewer --help` and the worker start quickly.
_MODULES = {"open_study": "ecgviewer.workspace.open_study", "Study": "ecgviewer.study.study"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ecgviewer' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
