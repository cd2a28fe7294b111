import re
import shutil

import pytest

from ecgviewer.cli.main import main
from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.stored.model_file import read_card, version_of
from ecgviewer.training.splits import SPLITS


@pytest.fixture
def evaluate(data, capsys):
    def evaluate(*words):
        status = main(["evaluate", "beats", "--data", str(data), *map(str, words)])
        return status, *capsys.readouterr()

    return evaluate


@pytest.fixture
def model(tmp_path):
    return shutil.copy(RESOURCES / "models" / "holternet.safetensors", tmp_path / "a.safetensors")


def rows(printed, name):
    lines = (re.split(r"\s\s+", line) for line in printed.splitlines())
    return [cells[1:] for cells in lines if cells[0] == name]


def test_several_splits_are_scored_as_far_as_their_labels_go(evaluate, monkeypatch):
    monkeypatch.setitem(SPLITS, "validation", ["svdb/820"])
    monkeypatch.setitem(SPLITS, "qtdb-validation", ["qtdb/sel820", "qtdb/sel34", "svdb/820"])
    labels = ["A00001", "A00002", "A00004"]  # normal, normal and AF
    monkeypatch.setitem(SPLITS, "cinc2017-validation", [f"cinc2017/{name}" for name in labels])
    status, printed, said = evaluate(
        "--split", "validation", "qtdb-validation", "cinc2017-validation"
    )
    assert status == 0
    assert said.splitlines() == [
        "Left out, cut from another of these: sel820",
        "Left out, with no beat labels: sel34, A00004",
    ]
    assert "No answers: 1 record, 0.4 hours" in printed
    assert "no beat labels: 2 records" in printed
    assert len(rows(printed, "false V a day")) == 2
    assert len(rows(printed, "V Se")) == 1


def test_several_models_give_the_mean_and_range_of_their_figures(evaluate, model):
    status, printed, _ = evaluate("--records", "qtdb/sel223", "--model", model, "cdae")
    assert status == 0
    first, second, (mean, lowest, highest) = rows(printed, "V Se")
    assert first[1] != second[1]
    assert [lowest, highest] == sorted([first[1], second[1]], key=float)
    assert float(mean) == pytest.approx((float(lowest) + float(highest)) / 2, abs=0.1)


def test_the_card_gets_the_figures_that_were_just_measured(evaluate, model):
    weights = version_of(model)
    words = ("--model", model, "--store")
    assert evaluate("--records", "qtdb/sel820", "cinc2017/A00003", "--answers", 1, *words)[0] == 0
    assert "after 1 answer and Retrain" in read_card(model).figures["With your answers"]
    assert len(read_card(model).figures) == 6

    _, printed, _ = evaluate("--records", "qtdb/sel223", *words)
    figures = read_card(model).figures
    hits, total = map(int, rows(printed, "S Se")[0][0].split("/"))
    assert f"finds {round(100 * hits / total)} of 100" in figures["Supraventricular beats"]
    assert "1 from the QT Database" in figures["Measured on"]
    assert len(figures) == 4
    assert version_of(model) == weights


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--split", "ds1", "--store"), "no training patients"),
        (("--records", "cinc2017/A00001", "--store"), "have beat labels"),
        (("--split", "ludb-validation"), "None of these records has beat labels"),
        (("--records", "mitdb/101", "ltafdb/101"), "named 101"),
        (("nope",), "no model named 'nope'"),
        (("dbn", "--plot", "curve.svg"), "one model"),
    ],
)
def test_a_mistake_is_named_before_anything_is_scored(evaluate, model, words, cause):
    before = model.read_bytes()
    status, printed, said = evaluate("--model", model, *words)
    assert status != 0
    assert cause in said
    assert not printed
    assert model.read_bytes() == before
