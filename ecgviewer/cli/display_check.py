"""Whether a window can open here. Qt itself would abort, or fail with one library at a time."""

import ctypes
import os
import shutil
import sys
from pathlib import Path

# Each library that Qt's wheels take from a Linux system: its package on Debian, and on Arch.
_FOR_DRAWING = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_FOR_PLATFORM = {
    "xcb": {
        "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
        "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
        "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
        "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
        "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
        "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
        "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
        "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
        "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
        "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
        "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    },
    "wayland": {
        "libwayland-client.so.0": ("libwayland-client0", "wayland"),
        "libwayland-cursor.so.0": ("libwayland-cursor0", "wayland"),
    },
}


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    platform = _qt_platform()
    if platform == "xcb":
        return bool(os.environ.get("DISPLAY")) and _x_server_answers()
    return platform != "wayland" or _wayland_is_running()


def missing_qt_libraries() -> str:
    """A sentence that names the missing system libraries and how to install them, or ""."""
    if sys.platform != "linux":
        return ""
    needed = _FOR_DRAWING | _FOR_PLATFORM.get(_qt_platform(), {})
    missing = {name: packages for name, packages in needed.items() if not _loads(name)}
    if not missing:
        return ""
    return (
        f"Qt needs system libraries that are missing ({', '.join(missing)}). "
        f"Install them with: {_install_command(missing)}"
    )


def _qt_platform() -> str:
    """The platform plugin that Qt will use. One such as "offscreen" needs no display server."""
    wanted = os.environ.get("QT_QPA_PLATFORM", "").split(";")
    if not wanted[0] or (wanted[0].startswith("wayland") and "xcb" in wanted):
        return "wayland" if _wayland_is_running() else "xcb"
    return "wayland" if wanted[0].startswith("wayland") else wanted[0].partition(":")[0]


def _wayland_is_running() -> bool:
    socket = os.environ.get("WAYLAND_DISPLAY")
    return bool(socket and Path(os.environ.get("XDG_RUNTIME_DIR", ""), socket).exists())


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # the missing libraries are the thing to report
    xcb.xcb_connect.restype = ctypes.c_void_p
    # Left open: a server with no other client would reset just as Qt connects.
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    return not xcb.xcb_connection_has_error(connection)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _install_command(missing: dict[str, tuple[str, str]]) -> str:
    debian, arch = (" ".join(sorted(set(names))) for names in zip(*missing.values(), strict=True))
    if shutil.which("pacman"):
        return f"sudo pacman -S {arch}"
    for manager in ("dnf", "zypper"):
        if shutil.which(manager):  # these find a package by the library that it holds
            return f"sudo {manager} install " + " ".join(f"'{name}()(64bit)'" for name in missing)
    return f"sudo apt-get install {debian}"
