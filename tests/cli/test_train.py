import pytest

from ecgviewer.cli.main import main


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("holternet", 2, "--data"),
        ("resnet --data .", 2, "holternet"),
        ("holternet --data nowhere", 1, "nowhere"),
        ("holternet --data .", 1, "is missing"),
        ("holternet --data . --option depth=3", 1, "depth"),
        ("holternet --data . --out model.pt", 2, ".safetensors"),
        ("holternet --data . --out kept.safetensors", 1, "--force"),
        ("holternet --data . --out kept.safetensors --force", 1, "is missing"),
        ("holternet --data . --out kept.safetensors/new.safetensors", 1, "Cannot write"),
        ("holternet --data . --unlabelled absent.edf", 1, "absent.edf"),
        ("detector --data .", 2, "--out"),
    ],
)
def test_a_mistake_gets_one_line_and_harms_no_file(
    words, status, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    kept = tmp_path / "kept.safetensors"
    kept.write_text("mine")
    assert main(["train", *words.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"
