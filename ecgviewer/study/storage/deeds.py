"""What a step of the history did, for the audit trail."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ecgviewer.core.audit import Deed, Subject
from ecgviewer.core.beats import Origin
from ecgviewer.core.notes import Notes
from ecgviewer.study.storage.records import Stroke
from ecgviewer.study.storage.rows import DECISIONS, REGROUPED, Patch, Rows
from ecgviewer.study.storage.store import Step

_BY_ORIGIN = {Origin.ANSWERED: Subject.ANSWER, Origin.TEMPLATE: Subject.TEMPLATE}


def deed_of(step: Step) -> Deed:
    """The cause of the step. What only follows from that, such as moved followers, is left out."""
    changed = step.documents
    if changed.get("tried", (None, None))[1]:
        return Deed(Subject.RETRAIN)
    if "analysis" in changed:
        return Deed(Subject.ANALYSIS, code=changed["analysis"][1].model)
    if "labelling" in changed:  # format 1 did not count its Retrains
        return Deed(Subject.RETRAIN)
    if "imported" in changed:
        return Deed(Subject.IMPORT)
    if "painted" in changed:
        return _of_strokes(*changed["painted"])
    if answers := changed.get("answers") or changed.get("stretches"):
        answer = _differing(*answers)[0]
        return Deed(Subject.LIKE_STRETCHES, (answer.start, answer.stop))
    if "p_waves" in changed:
        edit = _differing(*changed["p_waves"])[0]
        return Deed(Subject.P_WAVE, (edit.sample, edit.sample + 1))
    if DECISIONS in step.patches:
        return _of_decisions(step.patches[DECISIONS])
    if "verdicts" in changed:
        return _of_verdicts(*changed["verdicts"])
    if REGROUPED in step.patches:
        rows = _rows_of(step.patches[REGROUPED])
        return Deed(Subject.GROUPING, _extent(rows["sample"]), len(rows))
    if "usual_marks" in changed:
        sample = next(filter(None, reversed(changed["usual_marks"]))).sample
        return Deed(Subject.USUAL_BEAT, (sample, sample + 1))
    if "thresholds" in changed:
        return Deed(Subject.THRESHOLDS, changes=_changed_fields(*changed["thresholds"]))
    if "start_time" in changed:
        was, now = (each.isoformat() if each else "" for each in changed["start_time"])
        return Deed(Subject.START_TIME, changes=(("start_time", was, now),))
    if "notes" in changed:
        return _of_notes(*changed["notes"])
    if "finished" in changed:
        return Deed(Subject.FINISH if changed["finished"][1] else Subject.REOPEN)
    return Deed()


def _of_decisions(patch: Patch) -> Deed:
    rows = _rows_of(patch)
    symbols, place = set(rows["symbol"].tolist()), _extent(rows["sample"])
    if len(rows) == len(symbols) == 2 and "" in symbols:
        return Deed(Subject.MOVED_BEAT, place, 1)
    subject = _BY_ORIGIN.get(Origin(rows["origin"][0]), Subject.BEATS)
    return Deed(subject, place, len(rows), "".join(sorted(symbols)))


def _of_strokes(before: Sequence[Stroke], after: Sequence[Stroke]) -> Deed:
    """The code is empty where a mark was taken off or rubbed out."""
    strokes = _differing(before, after)
    last: Stroke = strokes[0]
    is_rest = any(
        (each.kind, each.step) == (last.kind, last.step)
        and each.start <= last.start < last.stop <= each.stop
        for each in before
    )
    if last.present and not is_rest:
        return Deed(Subject.RHYTHM, (last.start, last.stop), code=last.kind.value)
    return Deed(Subject.RHYTHM, (min(s.start for s in strokes), max(s.stop for s in strokes)))


def _of_verdicts(before: Sequence[Any], after: Sequence[Any]) -> Deed:
    judged = _differing(before, after)[0]
    was, now = (
        next((each.verdict for each in side if each.is_on(judged)), "") for side in (before, after)
    )
    place, changes = (judged.start, judged.stop), (("verdict", was, now),)
    return Deed(Subject.EPISODE, place, code=judged.kind.value, changes=changes)


def _of_notes(before: Notes, after: Notes) -> Deed:
    if before.patient != after.patient or before.order != after.order:
        ours, its = (each.accession if each else "" for each in (before.order, after.order))
        order = (("order", ours, its),) * (before.order != after.order)
        return Deed(Subject.PATIENT, changes=_changed_fields(before.patient, after.patient) + order)
    if before.conclusion != after.conclusion:
        changes = (("conclusion", before.conclusion, after.conclusion),)
        return Deed(Subject.CONCLUSION, changes=changes)
    for subject in (Subject.DIARY, Subject.BOOKMARKS):
        was, now = getattr(before, subject), getattr(after, subject)
        if notes := _differing(was, now):
            gone, new = ("; ".join(n.text for n in notes if n in side) for side in (was, now))
            place = (notes[0].sample, notes[0].sample + 1)
            return Deed(subject, place, changes=((subject.value, gone, new),))
    return Deed(Subject.LAYOUT)


def _differing(before: Sequence[Any], after: Sequence[Any]) -> list[Any]:
    """What came, the last first, and then what went. All, if only their order differs."""
    old, new = set(before), set(after)
    came = [each for each in reversed(after) if each not in old]
    return came + [each for each in before if each not in new] or [*reversed(after)] * (
        before != after
    )


def _changed_fields(before: Any, after: Any) -> tuple[tuple[str, str, str], ...]:
    old, new = asdict(before), asdict(after)
    return tuple((name, str(old[name]), str(new[name])) for name in new if old[name] != new[name])


def _rows_of(patch: Patch) -> Rows:
    return patch.after if len(patch.after) else patch.before


def _extent(samples: np.ndarray) -> tuple[int, int]:
    return int(samples.min()), int(samples.max()) + 1
