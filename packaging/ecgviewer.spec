"""The desktop bundle, for PyInstaller: python packaging/run.py bundle"""

import shutil
import sys
from pathlib import Path

import PyInstaller
from PyInstaller.utils.hooks import collect_data_files, collect_submodules

from ecgviewer import __version__

PACKAGING = Path(SPECPATH)
CHECKOUT = PACKAGING.parent
sys.path.insert(0, str(PACKAGING))
import notices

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
    excludes=[
        # Libraries import these if they find them, as they do in a developer's environment.
        *("edfio", "hypothesis", "mypy", "pytest", "rich", "tkinter"),
        # These link GPL libraries, and serve only Python's own prompt and old databases.
        *("readline", "_dbm", "_gdbm"),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
)
# Qt's keyboard on the screen is under the GPL only.
analysis.binaries = [each for each in analysis.binaries if "virtualkeyboard" not in each[0].lower()]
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

entries = (*analysis.scripts, *analysis.pure, *analysis.binaries, *analysis.datas)
# PyInstaller's start-up code is in the program too. A namespace package has no file.
sources = [PyInstaller.__file__]
sources += [source for _, source, kind in entries if kind != "SYMLINK" and source not in (None, "-")]
held = notices.components(sources)
NOTICES = Path(workpath) / "NOTICES.txt"
NOTICES.write_text(notices.notices(held), encoding="utf-8")
if unknown := [component.name for component in held if not component.texts]:
    print("Before you pass the bundle on, add the licences of:", *unknown, sep="\n  ")

beside_program = [CHECKOUT / "LICENSE", NOTICES]
if sys.platform == "linux":
    beside_program += [ICON, PACKAGING / "ecgviewer.desktop", PACKAGING / "add-to-menu.sh"]
for path in beside_program:
    shutil.copy(path, folder.name)

if sys.platform == "darwin":
    BUNDLE(
        folder,
        [(path.name, str(path), "DATA") for path in beside_program],
        name="ecgviewer.app",
        icon=str(ICON),
        version=__version__,
        info_plist={"NSHighResolutionCapable": True, "NSPrincipalClass": "NSApplication"},
    )
