"""Which computers ecgviewer can be installed on, by the builds that PyTorch and Qt publish."""

# Only the standard library, as in run.py.
import os
import platform
import sys
import sysconfig
from collections import namedtuple

#: `release` is the version of macOS or of glibc; it is empty on a Linux without glibc.
Computer = namedtuple("Computer", "system machine release python is_free_threaded")

_INTEL, _ARM = ("x86_64", "amd64"), ("arm64", "aarch64")
#: The oldest macOS or glibc that the ranges in pyproject.toml allow, and that the pins allow.
_OLDEST = {
    ("darwin", "arm"): ((12,), (14,)),
    ("linux", "intel"): ((2, 28), (2, 34)),
    ("linux", "arm"): ((2, 31), (2, 39)),
}
_NEWEST_PINNED_PYTHON = (3, 14)
_EXCLUDED_BY_NETWORKX = (3, 14, 1)


def this_computer():
    """As this Python sees it: one built for Intel counts as Intel on an ARM computer too."""
    if sys.platform == "darwin":
        release = platform.mac_ver()[0]
    else:
        library, release = platform.libc_ver()
        release = release if library == "glibc" else ""
    machine = sysconfig.get_platform().partition("-")[2] if os.name == "nt" else platform.machine()
    return Computer(
        sys.platform,
        machine.lower() if sys.maxsize > 2**32 else "32-bit",
        tuple(int(part) for part in release.split(".")[:2] if part.isdigit()),
        tuple(sys.version_info[:3]),
        bool(sysconfig.get_config_var("Py_GIL_DISABLED")),
    )


def why_impossible(computer):
    """Why no versions at all can be installed, or None."""
    system, processor = computer.system, _processor(computer)
    if system not in ("linux", "darwin", "win32") or not processor:
        return (
            f"PyTorch and Qt have no builds for this Python ({system}, {computer.machine}). "
            "It must be a 64-bit Python for Intel or ARM, on Linux, macOS or Windows."
        )
    if computer.is_free_threaded:
        return "Qt has no build for a free-threaded Python. Use the ordinary one."
    if (system, processor) == ("darwin", "intel"):
        return (
            "PyTorch's last build for Intel Macs was 2.2, and ecgviewer needs 2.6. If this Mac has "
            "an Apple processor, use a Python that is built for it."
        )
    if (system, processor) == ("win32", "arm"):
        return "PyTorch has no build on PyPI for Windows on ARM. Use a Python for x64."
    if system == "linux" and not computer.release:
        return "PyTorch and Qt need glibc, which this Linux does not have."
    return _too_old(computer, 0, "Qt needs")


def why_not_pinned(computer):
    """Why the versions in constraints.txt are known not to fit, or None."""
    if computer.python[:2] > _NEWEST_PINNED_PYTHON or computer.python == _EXCLUDED_BY_NETWORKX:
        return f"The tested versions have no builds for Python {_dotted(computer.python)}."
    return _too_old(computer, 1, "The tested versions need")


def has_nvidia_gpu():
    """The last of these is the driver as Windows lends it to Linux."""
    signs = ("/proc/driver/nvidia/version", "/dev/nvidia0", "/usr/lib/wsl/lib/libcuda.so.1")
    return any(map(os.path.exists, signs))


def _processor(computer):
    return "intel" if computer.machine in _INTEL else "arm" if computer.machine in _ARM else None


def _too_old(computer, which, who_needs):
    oldest = _OLDEST.get((computer.system, _processor(computer)), ((), ()))[which]
    if computer.release >= oldest:
        return None
    name = "macOS" if computer.system == "darwin" else "glibc"
    return (
        f"{who_needs} {name} {_dotted(oldest)} or newer, and this is {_dotted(computer.release)}."
    )


def _dotted(version):
    return ".".join(map(str, version))
