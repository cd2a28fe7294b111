import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from safetensors.numpy import save

from ecgviewer.core.errors import ModelError
from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.stored.model_file import read_model, write_model
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import teach_half_of_v

SHIPPED = RESOURCES / "models" / "holternet.safetensors"


def names():
    return [card.name for card in Workspace().models.all()]


def test_a_model_is_exported_imported_made_default_and_deleted(tmp_path, demo_study):
    models = Workspace().models
    models.export("holternet", tmp_path / "copy.safetensors")
    card = models.add(tmp_path / "copy.safetensors")
    assert (card.name, card.origin) == ("holternet-2", "imported")
    models.set_default("holternet-2")
    assert names()[0] == "holternet-2"
    demo_study.start_analysis().wait()
    with pytest.raises(ModelError, match="is the default"):
        models.delete("holternet-2")
    models.set_default("holternet")
    models.delete("holternet-2")
    assert "holternet-2" not in names()
    teach_half_of_v(demo_study)
    demo_study.retrain()
    assert (demo_study.model, demo_study.retrained) == ("holternet-2", True)


def test_a_shipped_model_can_always_be_restored():
    before = names()
    Workspace().models.delete("dbn")
    assert "dbn" not in names()
    Workspace().models.restore_shipped()
    assert names() == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "not an ecgviewer model"),
        (lambda: pickle.dumps({"weights": [1.0]}), "not an ecgviewer model"),
        (lambda: save({"w": np.zeros(3)}), "not an ecgviewer model"),
        (lambda: SHIPPED.read_bytes()[:-100], "damaged"),
        (lambda: SHIPPED.read_bytes()[:-100] + bytes(100), "checksum"),
        (lambda: re.sub(rb'(?<="version\\": )\d', b"9", SHIPPED.read_bytes()), "newer version"),
        (lambda: (RESOURCES / "parts" / "vf.safetensors").read_bytes(), "does not label beats"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(tmp_path, content, cause):
    before = names()
    (tmp_path / "model.safetensors").write_bytes(content())
    with pytest.raises(ModelError, match=cause):
        Workspace().models.add(tmp_path / "model.safetensors")
    assert names() == before


def test_a_name_on_a_card_cannot_leave_the_models_folder(tmp_path):
    card, weights = read_model(SHIPPED)
    write_model(tmp_path / "model.safetensors", replace(card, name="../../out"), weights)
    models = Workspace().models
    assert models.path(models.add(tmp_path / "model.safetensors").name).parent == models.folder
