"""No patient both teaches a model and judges it."""

import csv
import re
from collections import Counter
from itertools import combinations

import pytest

from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.stored.model_file import read_card
from ecgviewer.training.rhythms.records import VFDB_FOLDS, VFDB_SEEN, afdb_records, vfdb_records
from ecgviewer.training.splits import SPLITS, split_records

#: Lists that name some of the records of other splits again. Every other split has a role.
SUBSETS = {"ds1": ("training", "validation"), "dominant-s": ("ds2",)}
#: Splits whose names end alike have one role, and may share patients.
ROLES = {
    role: [split for split in SPLITS if split not in SUBSETS and split.endswith(endings)]
    for role, endings in {
        "training": "training",
        "validation": "validation",
        "test": ("test", "ds2"),
    }.items()
}


def patient_of(record):
    if excerpt := re.fullmatch(r"qtdb/sel([128]\d\d)", record):
        record = f"{'svdb' if excerpt[1][0] == '8' else 'mitdb'}/{excerpt[1]}"
    if excerpt := re.fullmatch(r"qtdb/sel(1[6-9]\d\d\d)", record):
        record = f"nsrdb/{excerpt[1]}"
    return {"mitdb/202": "mitdb/201"}.get(record, record)


def patients_in(*splits):
    return {patient_of(record) for split in splits for record in SPLITS[split]}


def test_the_splits_share_no_patient_but_the_one_of_201_and_202():
    shared = {
        (*pair, patient)
        for pair in combinations(ROLES, 2)
        for patient in patients_in(*ROLES[pair[0]]) & patients_in(*ROLES[pair[1]])
    }
    assert shared == {("training", "test", "mitdb/201")}
    assert sum(map(len, ROLES.values())) + len(SUBSETS) == len(SPLITS)
    assert "mitdb/202" not in SPLITS["training"] and "mitdb/201" not in SPLITS["ds2"]


@pytest.mark.parametrize("split", SPLITS)
def test_no_record_is_listed_twice(split):
    assert len(set(SPLITS[split])) == len(SPLITS[split])


@pytest.mark.parametrize("split", SUBSETS)
def test_a_subset_keeps_to_the_roles_of_its_records(split):
    assert set(SPLITS[split]) <= {record for role in SUBSETS[split] for record in SPLITS[role]}


def test_a_resting_patient_with_several_recordings_has_one_role(data):
    role_of = {record: role for role in ROLES for record in SPLITS[f"resting-{role}"]}
    with (data / "resting" / "labels.csv").open() as file:
        pairs = {
            (row["patient"], role_of[f"resting/{row['record']}"]) for row in csv.DictReader(file)
        }
    assert len(pairs) == len(dict(pairs))


def test_ds1_and_ds2_are_whole():
    assert (len(SPLITS["ds1"]), len(SPLITS["ds2"])) == (22, 22)


def test_each_af_record_either_trains_or_is_held_out(data):
    taught, held_out = (afdb_records(data, held_out=held) for held in (False, True))
    assert sorted(taught + held_out) == sorted((data / "afdb").glob("*.qrs"))
    # They are chosen by position, so another set of files would move the line under the weights.
    assert [file.stem for file in held_out] == ["04043", "04936", "06453", "07910", "08434"]


def test_each_vf_record_is_left_out_of_exactly_one_fold(data):
    records = vfdb_records(data)
    left_out = Counter(
        record
        for fold in range(VFDB_FOLDS)
        for record in set(records) - set(vfdb_records(data, fold))
    )
    assert left_out == Counter(records)


def test_the_shipped_vf_network_names_the_records_that_cannot_judge_it(data):
    seen = read_card(RESOURCES / "parts" / "vf.safetensors").figures[VFDB_SEEN]
    assert seen.split() == [record.stem for record in split_records(data, "vfdb-training")]
