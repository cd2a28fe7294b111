"""Facts about the program itself."""

from pathlib import Path

VERSION = "0.2.0"

DISCLAIMER = (
    "ecgviewer is not a certified medical device. "
    "Its labels and findings must be checked by a qualified clinician."
)

_PACKAGE = Path(__file__).resolve().parents[1]

#: Shipped weights and icons: inside the package once installed, beside it in a checkout.
RESOURCES = (
    _PACKAGE / "resources" if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent / "resources"
)
