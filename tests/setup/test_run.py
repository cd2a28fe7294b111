"""The set-up script, with pip replaced by a list of what it was asked."""

import importlib
from pathlib import Path

import pytest

PYTHON = (3, 12, 4)


@pytest.fixture
def run(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "packaging")
    module = importlib.import_module("run")
    monkeypatch.setattr(module, "has_module", lambda name: False)
    monkeypatch.setattr(module.systems, "has_nvidia_gpu", lambda: False)
    return module


@pytest.fixture
def install(run, monkeypatch):
    """Gives each call of pip as one line. Calls that hold one of `failing` fail."""

    def on(system, machine, release, python=PYTHON, failing=()):
        calls = []

        def pip_install(*arguments, **_):
            calls.append(" ".join(map(str, arguments)))
            return any(word in calls[-1] for word in failing)

        monkeypatch.setattr(run, "pip_install", pip_install)
        run.install_packages(".", run.systems.Computer(system, machine, release, python, False))
        return calls

    return on


@pytest.mark.parametrize(
    ("computer", "why"),
    [
        (("darwin", "x86_64", (14, 5)), "Intel Macs"),
        (("darwin", "arm64", (11, 7)), "macOS 12 or newer, and this is 11.7"),
        (("linux", "x86_64", (2, 17)), "glibc 2.28 or newer, and this is 2.17"),
        (("linux", "x86_64", ()), "need glibc"),
        (("win32", "32-bit", ()), "64-bit"),
        (("win32", "arm64", ()), "Python for x64"),
    ],
)
def test_a_computer_that_cannot_work_is_told_why_before_anything_starts(
    run, monkeypatch, capsys, computer, why
):
    described = run.systems.Computer(*computer, PYTHON, False)
    monkeypatch.setattr(run.systems, "this_computer", lambda: described)
    monkeypatch.setattr(run, "install", lambda *_: pytest.fail("the installation began"))
    assert run.main(["demo"]) == 1
    assert why in capsys.readouterr().err


def test_the_computer_that_runs_the_tests_is_supported(run):
    assert run.systems.why_impossible(run.systems.this_computer()) is None


@pytest.mark.parametrize(
    ("computer", "why"),
    [
        (("darwin", "arm64", (13, 6)), "macOS 14"),
        (("linux", "x86_64", (2, 31)), "glibc 2.34"),
        (("win32", "amd64", (), (3, 14, 1)), "Python 3.14.1"),
        (("win32", "amd64", (), (3, 15, 0)), "Python 3.15"),
    ],
)
def test_where_the_pins_cannot_fit_the_ranges_are_used(install, capsys, computer, why):
    assert not any("--constraint" in call for call in install(*computer))
    assert why in capsys.readouterr().err


def test_pins_that_fail_unexpectedly_give_way_to_the_ranges(install):
    assert len(install("win32", "amd64", ())) == 1
    pinned, ranged = install("win32", "amd64", (), failing=["--constraint"])
    assert ("--constraint" in pinned, "--constraint" in ranged) == (True, False)
    with pytest.raises(SystemExit, match="supported"):
        install("win32", "amd64", (), failing=["--editable"])


def test_linux_without_a_gpu_gets_the_cpu_build_where_it_can_be_had(run, install, capsys):
    _, torch, rest = install("linux", "x86_64", (2, 36), failing=["+cpu"])
    assert (run.TORCH_CPU_INDEX in torch, run.TORCH_CPU_INDEX in rest) == (True, False)
    assert "gigabytes" not in capsys.readouterr().err
    assert "--editable" in install("linux", "x86_64", (2, 36), failing=["--no-deps"])[-1]
    assert "gigabytes" in capsys.readouterr().err


def test_linux_with_a_gpu_gets_the_usual_build(run, install, monkeypatch):
    monkeypatch.setattr(run.systems, "has_nvidia_gpu", lambda: True)
    assert len(install("linux", "x86_64", (2, 36))) == 1
