"""What the answers about rhythm that format 2 stored mean for the spans and labels.

They are read as they were given. Answers are now stored as marks, and a `RhythmAnswer`.
"""

import numpy as np

from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind, cut_out
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.storage.records import Documents

_ATRIAL_ANSWERS = ("af", "flutter", "svt", "sinus", "ectopy")
_SPAN_KINDS = {"af": SpanKind.AF, "flutter": SpanKind.ATRIAL_FLUTTER}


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
