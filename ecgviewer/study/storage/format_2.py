"""Reviews of format 2, and what release 0.2.0 took for granted. None of this may change.

Its answers about rhythm are read as they were given. Answers are now stored as marks.
"""

from typing import Any

import numpy as np

from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind, cut_out
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.storage.records import Documents

_ATRIAL_ANSWERS = ("af", "flutter", "svt", "sinus", "ectopy")
_SPAN_KINDS = {"af": SpanKind.AF, "flutter": SpanKind.ATRIAL_FLUTTER}


def upgraded(documents: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """The JSON of some documents of format 2, as format 3 has them.

    Format 2 kept only the `unit` that the recording was last opened in, and not each analysis's.
    """

    def with_unit(holder: dict[str, Any]) -> dict[str, Any]:
        analysis = holder.get("analysis")
        return holder | {"analysis": analysis | {"unit": unit}} if analysis else holder

    documents = with_unit(documents)
    if stand_ins := documents.get("stand_ins"):
        documents = documents | {"stand_ins": {k: with_unit(v) for k, v in stand_ins.items()}}
    return documents


def followed_spans(spans: list[Span], documents: Documents) -> list[Span]:
    """The model's `spans`, with AF and flutter as the stretches that followed have them."""
    for each in documents.stretches:
        if each.followed and each.rhythm in _ATRIAL_ANSWERS:
            spans = cut_out(spans, each.start, each.stop, *WITHOUT_S)
            if kind := _SPAN_KINDS.get(each.rhythm):
                spans.append(Span(each.start, each.stop, kind))
    return spans


def sinus_time(documents: Documents, reach: int) -> Ranges:
    """The stretches of sinus rhythm, without their premature beats and any SVT marked since."""
    sinus = [each for each in documents.stretches if each.rhythm == "sinus"]
    if not sinus:
        return Ranges()
    early = np.array([sample for each in sinus for sample in each.early], np.int64)
    svt = Ranges()
    for stroke in (each for each in documents.painted if each.kind == SpanKind.SVT):
        painted = Ranges.merged([stroke.start], [stroke.stop])
        svt = svt | painted if stroke.present else svt - painted
    whole = Ranges.of_pairs((each.start, each.stop) for each in sinus)
    return whole - Ranges.merged(early - reach, early + reach) - svt


def without_block(documents: Documents) -> Ranges:
    """The stretches that followed "no AV block", unless a blocked P wave was added to one since."""
    added = [edit.sample for edit in documents.p_waves if edit.present]
    return Ranges.of_pairs(
        (each.start, each.stop)
        for each in documents.stretches
        if each.followed
        and each.rhythm == "no_block"
        and not any(each.start <= sample < each.stop for sample in added)
    )
