"""Set ecgviewer up in an environment of its own (.venv in the checkout), and run it from there.

usage: python packaging/run.py COMMAND [ARGUMENT...]

  demo        open the sample recording
  ecgviewer   run the ecgviewer command with the arguments that follow
  test        run all tests on up to four cores, or pytest with the arguments that follow
  lint        check style, types and the direction of imports
  benchmark   measure speed and memory; --help lists the parts
  measure     measure the manual's figures and write them into it; --help lists the parts
  bundle      build the desktop program that needs no Python, in dist/
"""

# Only the standard library, and syntax that lets an old Python get as far as saying so.
import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

import systems

OLDEST_PYTHON = (3, 11)
CHECKOUT = Path(__file__).resolve().parents[1]
CONSTRAINTS = CHECKOUT / "packaging" / "constraints.txt"
ENVIRONMENT = CHECKOUT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
#: One line for each optional group that is installed, with the state of the files that define it.
INSTALLED = ENVIRONMENT / "installed.txt"
TORCH_CPU_INDEX = "https://download.pytorch.org/whl/cpu"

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
    if not arguments:
        # One process a core, each with whole files, so that a file's fixtures are made once.
        arguments = ["--numprocesses", "logical", "--maxprocesses", "4", "--dist", "loadfile"]
        os.environ.setdefault("OMP_NUM_THREADS", "1")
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


def measure(arguments):
    install("benchmark")
    return in_checkout(PYTHON, "-m", "tests.measurements", *arguments)


def bundle(arguments):
    install("bundle")
    spec = CHECKOUT / "packaging" / "ecgviewer.spec"
    return in_checkout(PYTHON, "-m", "PyInstaller", "--noconfirm", spec, *arguments)


def in_checkout(*command):
    return subprocess.call(command, cwd=CHECKOUT)


def install(group=""):
    """Install the program and an optional group, unless that was done for the same versions."""
    if not has_module("pip"):
        create_environment()
    definition = (CHECKOUT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    state = hashlib.sha256(definition + os.fsencode(CHECKOUT)).hexdigest()
    done = INSTALLED.read_text().splitlines() if INSTALLED.exists() else []
    if any(line.startswith(f"{state} {group}") for line in done):
        return
    say(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.")
    install_packages(f".[{group}]" if group else ".", systems.this_computer())
    INSTALLED.write_text("\n".join([*done, f"{state} {group}"]))


def install_packages(project, computer):
    """The tested versions if they can be had, and else the newest that pyproject.toml allows."""
    wants_cpu_build = computer.system == "linux" and not systems.has_nvidia_gpu()
    # Built from source, these would take hours and then fail.
    wheels = ("--only-binary", "numpy,pandas,PySide6-Essentials,scipy,shiboken6,torch")
    reason = systems.why_not_pinned(computer)
    if wants_cpu_build and not has_module("torch"):
        install_cpu_torch(pinned=not reason)
    if not reason:
        if not pip_install(*wheels, "--constraint", CONSTRAINTS, "--editable", project):
            return
        reason = "The tested versions could not be installed, for the reason above."
    say(f"{reason} Trying the newest versions that fit this computer.")
    if pip_install(*wheels, "--editable", project):
        sys.exit(
            "The installation failed, for the reason that pip gives above. docs/administration.md "
            "lists the systems and the versions of Python that are supported."
        )


def install_cpu_torch(pinned):
    """PyPI's build for Linux would bring gigabytes of CUDA, which only a GPU can use."""
    pin = re.search(r"^torch==\S+", CONSTRAINTS.read_text(), re.MULTILINE)[0]
    allowed = re.search(r'"(torch[<>=][^"]*)"', (CHECKOUT / "pyproject.toml").read_text())[1]
    # The sources that pip is set up with come first, since a clinic may allow no others.
    attempts = [(f"{pin}+cpu",), (pin if pinned else allowed, "--index-url", TORCH_CPU_INDEX)]
    for attempt in attempts:
        if not pip_install("--no-deps", "--retries", "1", *attempt, stderr=subprocess.DEVNULL):
            return
    say("PyTorch's small CPU build is out of reach, so the usual one is used: several gigabytes.")


def pip_install(*arguments, **options):
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    return subprocess.call([*command, *arguments], cwd=CHECKOUT, **options)


def has_module(name):
    """False also when the environment was left half made, or the Python that made it is gone."""
    probe = f"import importlib.util as u, sys; sys.exit(not u.find_spec({name!r}))"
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
    commands = {f.__name__: f for f in (demo, ecgviewer, test, lint, benchmark, measure, bundle)}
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
    reason = systems.why_impossible(systems.this_computer())
    if reason:
        say(f"ecgviewer cannot be installed here. {reason}")
        return 1
    try:
        return commands[words[0]](words[1:])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
