"""The libraries of the optional dependency groups."""

from importlib.util import find_spec

from ecgviewer.core.errors import EcgViewerError

#: Each library's module, with its name for pip and its group.
_PACKAGES = {
    "hl7": ("hl7", "clinic"),
    "matplotlib": ("matplotlib", "evaluation"),
    "psycopg": ('"psycopg[binary]"', "clinic"),
    "pynetdicom": ("pynetdicom", "clinic"),
    "sklearn": ("scikit-learn", "evaluation"),
}


def require(module: str, purpose: str) -> None:
    """Say what to install if `module` is missing. Call it before any long work."""
    if find_spec(module) is None:
        package, group = _PACKAGES[module]
        raise EcgViewerError(
            f"{purpose} needs {package}, from ecgviewer's optional group {group!r}. "
            f"Install it with: pip install {package}"
        )
