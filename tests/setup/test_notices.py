"""The bundle's notices, made for a few files of this environment."""

import importlib
import json
from importlib import metadata
from pathlib import Path

import numpy
import PySide6.QtCore
import pytest

import ecgviewer


@pytest.fixture
def notices(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "packaging")
    return importlib.import_module("notices")


def test_each_file_brings_the_licence_of_its_source_and_a_stray_one_is_named(notices, tmp_path):
    modules = (PySide6.QtCore, numpy, json, ecgviewer)
    held = notices.components([*(module.__file__ for module in modules), tmp_path / "libstray.so"])
    names = [component.name.split()[0] for component in held]
    assert names == ["libstray.so", "numpy", "PySide6_Essentials", "Python"]
    text = notices.notices(held)
    assert "libstray.so: NO LICENCE TEXT WAS FOUND" in text and text.count("NO LICENCE TEXT") == 1
    assert "NumPy Developers" in text and "PYTHON SOFTWARE FOUNDATION LICENSE" in text
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text and "The Qt Company" in text


def test_the_database_s_client_has_its_licence_where_there_is_no_debian(notices, monkeypatch):
    monkeypatch.setattr(notices, "_debian_package", lambda pattern: None)
    carried = [file.locate() for file in metadata.files("psycopg-binary") if "libpq" in file.name]
    text = notices.notices(notices.components(carried))
    assert "PostgreSQL Global Development Group" in text and "NO LICENCE TEXT" not in text
