"""Any sequence of edits, beside a plain model of what each should do."""

import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgviewer.core.caching import Memo
from ecgviewer.core.spans import SpanKind
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels

BEAT_EDITS = ["relabel", "delete", "insert", "move", "template", "import"]
OTHER_EDITS = ["mark", "clear", "judge", "finish"]
EDITS = st.tuples(
    st.sampled_from([*BEAT_EDITS, *OTHER_EDITS, "undo", "redo", "reopen"]),
    st.lists(st.integers(0, 20), min_size=1, max_size=4),
    st.sampled_from("NVAL/F"),
)
#: At the sample recording's 360 Hz: one complex, and one beat.
COMPLEX, REACH = 18, 54


@dataclass(frozen=True)
class Expected:
    #: The model's labels, and those that were imported or decided; "" is no beat.
    model: dict
    imported: dict
    decided: dict
    unreadable: frozenset = frozenset()
    replaced_by_import: frozenset = frozenset()

    @property
    def labels(self):
        hidden = self.unreadable | self.replaced_by_import
        shown = {sample: symbol for sample, symbol in self.model.items() if sample not in hidden}
        return {s: symbol for s, symbol in (shown | self.imported | self.decided).items() if symbol}

    def deciding(self, new):
        return replace(self, decided=self.decided | new)

    def placing(self, sample, symbol):
        """A detection that is hidden beside a new beat must not come back to double it."""
        hidden = [s for s in self.model.keys() - self.labels.keys() if abs(s - sample) <= REACH]
        return self.deciding(dict.fromkeys(hidden, "") | {sample: symbol})


def edit(study, expected, folder, action, numbers, symbol):
    """Make the edit, and return what is expected after it."""
    shown, first = sorted(expected.labels), sorted(expected.model)
    chosen = [shown[number] for number in numbers]
    place = first[numbers[-1] // 3] + (0, 1, 30)[numbers[-1] % 3]
    start, stop = first[min(numbers)] - 5, first[max(numbers) + 2] + 5
    if action in ("relabel", "delete"):
        study.delete(chosen) if action == "delete" else study.relabel(chosen, symbol)
        return expected.deciding(dict.fromkeys(chosen, symbol * (action == "relabel")))
    if action == "insert":
        study.insert(place, symbol)
        there = min(shown, key=lambda sample: abs(sample - place))
        if abs(there - place) <= COMPLEX:
            return expected.deciding({there: symbol})
        return expected.placing(place, symbol)
    if action == "move" and place not in shown:
        study.move(chosen[0], place)
        return expected.placing(place, expected.labels[chosen[0]]).deciding({chosen[0]: ""})
    if action == "template":
        templates = study.snapshot().templates
        template = templates[numbers[0] % len(templates)]
        members = study.beats.sample[template.indices].tolist()
        singly = [s for s in members if (d := study.decision(s)) and d.origin >= 4]
        study.templates.label(template, symbol)
        return expected.deciding(dict.fromkeys(set(members) - set(singly) or members, symbol))
    if action == "import":
        samples = [s + 2 for s in first[40 + numbers[0] : 45 + numbers[0]]]
        wfdb.wrann("part", "atr", np.array(samples), [symbol] * 5, fs=360, write_dir=folder)
        study.import_annotations(Path(folder, "part.atr"))
        free = [s for s in samples if all(abs(s - other) > REACH for other in expected.decided)]
        covered = expected.replaced_by_import | {s - 2 for s in samples}
        imported = expected.imported | dict.fromkeys(free, symbol)
        return replace(expected, imported=imported, replaced_by_import=covered)
    if action in ("mark", "clear"):
        getattr(study.rhythm, action)(SpanKind.UNREADABLE, start, stop)
        inside = {sample for sample in first if start <= sample < stop}
        now = expected.unreadable | inside if action == "mark" else expected.unreadable - inside
        return replace(expected, unreadable=now)
    if action == "judge":
        episode = study.snapshot().episodes[numbers[0]]
        study.rhythm.judge(episode, "confirmed")
        assert replace(episode, verdict="confirmed") in study.snapshot().episodes
    elif action == "finish":
        study.finish()
    return expected


def worked_out(snapshot):
    """All that a snapshot may take over from the one before it, and what follows from that."""
    intervals, rate = snapshot.intervals, snapshot.heart_rate
    arrays = (intervals.group, intervals.rr_s, intervals.prematurity, rate.sample, rate.bpm)
    arrays += (snapshot.beat_waves.qrs, snapshot.conduction.blocked, snapshot.pacing.ventricular)
    arrays += (*rate.trend([0, 9000, 50_000]), snapshot.beats.group)
    figures = (snapshot.marked, list(snapshot.episodes), snapshot.summary.hrv)
    return [array.tobytes() for array in arrays], figures


def findings(study):
    snapshot = study.snapshot()
    afresh = replace(snapshot, beats=replace(snapshot.beats), last_times=Memo())
    assert worked_out(snapshot) == worked_out(afresh)
    return study.beats.confidence.tolist(), list(snapshot.episodes), snapshot.spans, study.status


@settings(max_examples=40)
@given(edits=st.lists(EDITS, min_size=4, max_size=20))
def test_any_edits_undos_and_reopenings_match_a_plain_model(analysed_workspace, edits):
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(shutil.copytree(analysed_workspace.root, Path(folder, "copy")))
        study = open_in(workspace, workspace.demo())
        history, position = [(Expected(labels(study), {}, {}), findings(study))], 0
        for action, numbers, symbol in edits:
            if action == "undo":
                assert (study.undo() is None) == (position == 0)
                position = max(position - 1, 0)
            elif action == "redo":
                study.redo()
                position = min(position + 1, len(history) - 1)
            elif action == "reopen":
                study.close()
                study = open_in(workspace, workspace.demo())
            else:
                expected = edit(study, history[position][0], folder, action, numbers, symbol)
                if study.steps > position:
                    position += 1
                    history[position:] = [(expected, findings(study))]
                    assert (study.status == "finished") == (action == "finish")
                assert labels(study) == expected.labels
            assert (study.steps, labels(study)) == (position, history[position][0].labels)
            assert findings(study) == history[position][1]
            assert np.all(np.diff(study.beats.sample) > 0)
        study.close()
