"""The notices of the desktop bundle, which follow from where each of its files was taken."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
_LICENCES = CHECKOUT / "packaging" / "licences"
_LGPL = (_LICENCES / "LGPL-3.0.txt", _LICENCES / "GPL-3.0.txt")
#: The texts that these wheels need and do not bring.
_ADDED = {
    "pyside6-essentials": (_LICENCES / "Qt.txt", *_LGPL),
    "shiboken6": (_LICENCES / "Qt.txt", *_LGPL),
    "psycopg": _LGPL,
    "psycopg-binary": _LGPL,
}
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
#: A library of others that a wheel carries without its notice, by its name on Debian.
_CARRIED = re.compile(r"(?:psycopg_binary\.libs/(lib\w+)-|PySide6/Qt/lib/(libicu\w+))")
#: Their licences where there is no Debian to ask, as on Windows. OpenSSL 3 is under Apache's.
_WITHOUT_DEBIAN = {
    "libpq": _LICENCES / "PostgreSQL.txt",
    "libssl": _LICENCES / "Apache-2.0.txt",
    "libcrypto": _LICENCES / "Apache-2.0.txt",
}
#: Debian's notices point to these files in place of the usual licences' texts.
_COMMON = re.compile(r"/usr/share/common-licenses/[\w.-]*\w")
_RULE = "=" * 79


@dataclass
class Component:
    #: With its version.
    name: str
    licence: str = ""
    texts: list[Path] = field(default_factory=list)


def components(sources):
    """What these files are part of, without ecgviewer itself. One with no texts is unknown."""
    found = {}
    for source in map(Path, sources):
        for component in _components_of(source):
            found[component.name] = component
    return sorted(found.values(), key=lambda component: component.name.casefold())


def notices(held):
    """A list of the components, and then each different text once, under those that it is for."""
    names_by_text = defaultdict(dict)
    for component in held:
        for path in component.texts:
            text = path.read_text(encoding="utf-8", errors="replace").strip()
            names_by_text[text][component.name] = None
    lines = [
        "ecgviewer is under the MIT licence, which is in the file LICENSE. Help > About > Credits",
        "names the makers of the data that its networks learned from. This bundle also holds the",
        "software below. The source of a Python package is on PyPI, and that of a system",
        "library is with the Linux distribution, under the name and version given here.",
        "",
    ]
    for component in held:
        licence = component.licence if component.texts else "NO LICENCE TEXT WAS FOUND"
        lines.append(f"{component.name}: {licence}" if licence else component.name)
    for text, names in names_by_text.items():
        lines += ["", _RULE, *names, _RULE, "", text]
    return "\n".join([*lines, ""])


def _components_of(source):
    if wheel := _wheels().get(os.path.realpath(source)):
        if wheel.name != "ecgviewer":
            yield _of_wheel(wheel)
        if carried := _CARRIED.search(source.as_posix()):
            library = carried[1] or carried[2]
            name = f"{library}, as {wheel.name} carries it"
            if texts := _debian_texts(_debian_package(f"*/{library}[.-]*so*")):
                name += " (with the notice of the system's copy)"
            elif library in _WITHOUT_DEBIAN:
                texts = [_WITHOUT_DEBIAN[library]]
            yield Component(name, texts=texts)
    elif source.is_relative_to(CHECKOUT) and not source.is_relative_to(sys.prefix):
        return
    elif source.is_relative_to(sysconfig.get_path("stdlib")):
        yield _python()
    # Debian may know a file of /usr/lib by its name under /lib.
    elif package := _debian_package("*" + str(source.resolve()).removeprefix("/usr")):
        version = _output("dpkg-query", "--show", "--showformat=${Version}", package)
        yield Component(f"{package} {version} (system library)", texts=_debian_texts(package))
    else:
        yield _python() if source.is_relative_to(sys.base_prefix) else Component(source.name)


@cache
def _python():
    folders = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)
    texts = [path for folder in folders for path in sorted(folder.glob("LICENSE*"))]
    return Component(f"Python {platform.python_version()}", "PSF-2.0", texts)


@cache
def _wheels():
    """The installed distribution of each file."""
    owners = {}
    for wheel in metadata.distributions():
        root = os.path.realpath(wheel.locate_file(""))
        owners |= {os.path.normpath(f"{root}/{file}"): wheel for file in wheel.files or ()}
    return owners


@cache
def _of_wheel(wheel):
    texts = [
        Path(file.locate())
        for file in wheel.files
        if _LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc", ".pyi")
    ]
    added = _ADDED.get(wheel.name.lower().replace("_", "-"), ())
    licence = wheel.metadata.get("License-Expression") or ""
    return Component(f"{wheel.name} {wheel.version}", licence, [*added, *texts])


def _debian_package(pattern):
    """The first package that installed such a file, if any."""
    if not shutil.which("dpkg-query"):
        return None
    found = _output("dpkg-query", "--search", pattern)
    return found.partition(": ")[0].split(", ")[0] or None


def _debian_texts(package):
    notice = Path("/usr/share/doc", (package or "").partition(":")[0], "copyright")
    if not package or not notice.is_file():
        return []
    cited = sorted(set(_COMMON.findall(notice.read_text(encoding="utf-8", errors="replace"))))
    return [notice, *filter(Path.is_file, map(Path, cited))]


def _output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
