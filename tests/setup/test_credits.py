from ecgviewer.core.product import RESOURCES
from ecgviewer.training.splits import SPLITS

#: The end of a database's link, where that is not the name of its folder.
LINKED_AS = {
    "cinc2015": ["challenge-2015"],
    "cinc2017": ["challenge-2017"],
    "resting": ["ecg-arrhythmia", "ptb-xl"],
    "vitaldb": ["arrdb"],
}


def test_every_database_that_has_training_patients_is_credited_with_a_link():
    page = (RESOURCES / "credits.md").read_text(encoding="utf-8").replace("/)", ")")
    taught = [name for split in SPLITS if split.endswith("training") for name in SPLITS[split]]
    databases = {name.partition("/")[0] for name in taught}
    assert "vfdb" in databases
    ends = [end for database in databases for end in LINKED_AS.get(database, [database])]
    assert [end for end in ends if f"/{end})" not in page] == []
