"""Set ecgviewer up in an environment of its own (.venv in the checkout), and run it from there.

usage: python packaging/run.py COMMAND [ARGUMENT...]

  demo        open the sample recording
  ecgviewer   run the ecgviewer command with the arguments that follow
  test        run the tests; arguments go to pytest
  lint        check style, types and the direction of imports
  benchmark   measure speed and memory; --help lists the parts
  bundle      build the desktop program that needs no Python, in dist/
"""

# Only the standard library, and syntax that lets an old Python get as far as saying so.
import hashlib
import os
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
CHECKOUT = Path(__file__).resolve().parents[1]
CONSTRAINTS = CHECKOUT / "packaging" / "constraints.txt"
ENVIRONMENT = CHECKOUT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
#: One line for each optional group that is installed, with the state of the files that define it.
INSTALLED = ENVIRONMENT / "installed.txt"

QT_CHECK = "from ecgviewer.cli.display_check import missing_qt_libraries as m; print(m(), end='')"


def demo(arguments):
    return ecgviewer(["--demo", *arguments])


def ecgviewer(arguments):
    install("evaluation" if arguments[:1] == ["evaluate"] else "")
    # In the user's own folder, where relative names mean what they should.
    return subprocess.call([PYTHON, "-P", "-m", "ecgviewer", *arguments])


def test(arguments):
    install("test")
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    missing = subprocess.check_output([PYTHON, "-c", QT_CHECK], text=True, cwd=CHECKOUT)
    if missing:
        sys.exit(missing)
    return in_checkout(PYTHON, "-m", "pytest", *arguments)


def lint(arguments):
    install("lint")
    checks = [
        (PYTHON, "-m", "ruff", "check", *arguments),
        (PYTHON, "-m", "ruff", "format", "--check"),
        (PYTHON, "-m", "mypy"),
        (PROGRAMS / "lint-imports",),
    ]
    failures = [check for check in checks if in_checkout(*check)]
    return 1 if failures else 0


def benchmark(arguments):
    install("benchmark")
    return in_checkout(PYTHON, "-m", "tests.benchmarks", *arguments)


def bundle(arguments):
    install("bundle")
    spec = CHECKOUT / "packaging" / "ecgviewer.spec"
    return in_checkout(PYTHON, "-m", "PyInstaller", "--noconfirm", spec, *arguments)


def in_checkout(*command):
    return subprocess.call(command, cwd=CHECKOUT)


def install(group=""):
    """Install the program and an optional group, unless that was done for the same versions."""
    if not environment_works():
        create_environment()
    definition = (CHECKOUT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    state = hashlib.sha256(definition + os.fsencode(CHECKOUT)).hexdigest()
    done = INSTALLED.read_text().splitlines() if INSTALLED.exists() else []
    if any(line.startswith(f"{state} {group}") for line in done):
        return
    say(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if in_checkout(
        *pip, "--constraint", CONSTRAINTS, "--editable", f".[{group}]" if group else "."
    ):
        sys.exit("The installation failed, for the reason that pip gives above.")
    INSTALLED.write_text("\n".join([*done, f"{state} {group}"]))


def environment_works():
    """False also when it was left half made, or the Python that made it is gone."""
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('pip'))"
    try:
        return subprocess.call([PYTHON, "-c", probe], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def create_environment():
    if subprocess.call([sys.executable, "-m", "venv", "--clear", ENVIRONMENT]):
        sys.exit(
            f"Could not create {ENVIRONMENT}. The folder must be writable, and Debian and Ubuntu "
            "need: sudo apt-get install python3-venv"
        )


def say(message):
    print(message, file=sys.stderr, flush=True)


def main(words):
    commands = {f.__name__: f for f in (demo, ecgviewer, test, lint, benchmark, bundle)}
    if words[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if not words or words[0] not in commands:
        say(__doc__)
        return 2
    if sys.version_info < OLDEST_PYTHON:
        oldest = ".".join(map(str, OLDEST_PYTHON))
        say(f"ecgviewer needs Python {oldest} or newer, and this is {sys.version.split()[0]}.")
        return 1
    try:
        return commands[words[0]](words[1:])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
