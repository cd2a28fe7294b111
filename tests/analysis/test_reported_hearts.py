"""Hearts whose rhythm lasts, or hides behind an artefact."""

import json

import numpy as np

from ecgviewer.core.labels import Group
from ecgviewer.workspace.open_study import passing_study

HEARTS = [
    "atrial_pacing_121",
    "dry_electrodes_100",
    "endless_loop_102",
    "nerve_stimulator_117",
    "pops_spare_one_lead_117",
    "rate_related_block_103",
    "sinus_arrhythmia_123",
    "slow_vt_brief_105",
    "slow_vt_incessant_105",
    "slow_vt_recorded_223a",
    "slow_vt_three_minutes_228",
    "small_ectopics_106",
    "tall_ectopics_233",
    "toothbrush_117",
    "tremor_100",
    "vt_150_incessant_105",
]


def faults(snapshot, truth):
    """How the findings differ from what a truth file demands."""
    kinds = {str(kind) for kind in snapshot.episodes.kinds}
    found = [f"no {kind}" for kind in truth.get("must_have", ()) if kind not in kinds]
    found += [f"false {kind}" for kind in truth.get("must_not_have", ()) if kind in kinds]
    for name, group in (("v", Group.V), ("s", Group.S), ("paced", Group.Q)):
        count = np.count_nonzero(snapshot.beats.group == group)
        if not truth.get(f"min_{name}", 0) <= count <= truth.get(f"max_{name}", np.inf):
            found.append(f"{count} {name} beats")
    return found


def test_every_reported_vt_and_nearly_every_other_heart_is_read_as_it_is(data):
    wrong = {}
    for name in HEARTS:
        header = data / "reported" / f"{name}.hea"
        with passing_study(header) as study:
            study.analyze()
            truth = json.loads(header.with_suffix(".truth.json").read_text())
            if found := faults(study.snapshot(), truth):
                wrong[name] = found
    assert len(wrong) <= 2 and not any("vt" in name for name in wrong), wrong
