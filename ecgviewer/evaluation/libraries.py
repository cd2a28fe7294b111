"""The libraries that only evaluation needs, which are in an optional dependency group."""

from importlib.util import find_spec

from ecgviewer.core.errors import EcgViewerError

#: Each library's module, with its name for pip.
_PACKAGES = {"matplotlib": "matplotlib", "sklearn": "scikit-learn"}


def require(module: str, purpose: str) -> None:
    """Say what to install if `module` is missing. Call it before any long work."""
    if find_spec(module) is None:
        package = _PACKAGES[module]
        raise EcgViewerError(
            f"{purpose} needs {package}, from ecgviewer's optional group 'evaluation'. "
            f"Install it with: pip install {package}"
        )
