"""The desktop bundle, for PyInstaller: python packaging/run.py bundle"""

import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

from ecgviewer import __version__

PACKAGING = Path(SPECPATH)
CHECKOUT = PACKAGING.parent
ICON = CHECKOUT / "resources" / "icons" / "ecgviewer.png"

# Commands, networks and jobs are loaded by name, so no import statement leads to them.
modules = [
    ".".join(path.relative_to(CHECKOUT).with_suffix("").parts)
    for path in (CHECKOUT / "ecgviewer").rglob("[!_]*.py")
]

analysis = Analysis(
    [str(PACKAGING / "launch.py")],
    pathex=[str(CHECKOUT)],
    hiddenimports=[
        *modules,
        *collect_submodules("chardet"),  # compiled, so its imports cannot be traced
        # wfdb opens files through fsspec, which also loads its file systems by name.
        "fsspec.implementations.local",
        # pyqtgraph loads these by name on import, even where nothing draws with OpenGL.
        "PySide6.QtOpenGL",
        "PySide6.QtOpenGLWidgets",
    ],
    datas=[
        (str(CHECKOUT / "resources"), "ecgviewer/resources"),
        *collect_data_files("chardet"),
        *collect_data_files("sleepecg", includes=["data/ecg.npz"]),  # the sample recording
    ],
    # Libraries import these if they find them, as they do in a developer's environment.
    excludes=["edfio", "hypothesis", "mypy", "pytest", "rich", "tkinter"],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
)
archive = PYZ(analysis.pure)


def program(name, *, console):
    icon = None if sys.platform == "linux" else str(ICON)
    return EXE(
        archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon
    )


programs = [program("ecgviewer", console=False)]
if sys.platform == "win32":  # there a windowed program cannot print
    programs.append(program("ecgviewer-cli", console=True))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="ecgviewer")

beside_program = [CHECKOUT / "LICENSE"]
if sys.platform == "linux":
    beside_program += [ICON, PACKAGING / "ecgviewer.desktop", PACKAGING / "add-to-menu.sh"]
for path in beside_program:
    shutil.copy(path, folder.name)

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="ecgviewer.app",
        icon=str(ICON),
        version=__version__,
        info_plist={"NSHighResolutionCapable": True, "NSPrincipalClass": "NSApplication"},
    )
