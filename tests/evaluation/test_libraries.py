import sys

import pytest

from ecgviewer.cli.main import main


@pytest.mark.parametrize(
    ("module", "package", "words"),
    [
        ("matplotlib", "matplotlib", ["beats", "--plot", "curve.svg"]),
        ("sklearn", "scikit-learn", ["paper", "rhythm-dnn"]),
    ],
)
def test_a_missing_library_is_named_before_any_record_is_read(
    tmp_path, monkeypatch, capsys, module, package, words
):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["evaluate", *words, "--data", str(tmp_path)]) == 1
    assert f"pip install {package}" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["beats"], ["paper", "rhythm-dnn", "--no-variants"]])
def test_the_rest_of_those_commands_needs_neither(tmp_path, monkeypatch, capsys, words):
    for module in ("matplotlib", "sklearn"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["evaluate", *words, "--data", str(tmp_path)]) == 1
    assert ".hea is missing" in capsys.readouterr().err
