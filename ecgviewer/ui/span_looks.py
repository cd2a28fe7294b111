"""The name and colour of each kind of marked stretch."""

from PySide6.QtGui import QColor

from ecgviewer.core.labels import Group
from ecgviewer.core.spans import SpanKind
from ecgviewer.ui.theme import Theme

SPAN_NAMES = {
    SpanKind.AF: "Atrial fibrillation",
    SpanKind.ATRIAL_FLUTTER: "Atrial flutter",
    SpanKind.SVT: "Supraventricular tachycardia",
    SpanKind.VT: "Ventricular tachycardia",
    SpanKind.VF: "Ventricular flutter or fibrillation",
    SpanKind.BIGEMINY: "Ventricular bigeminy",
    SpanKind.TRIGEMINY: "Ventricular trigeminy",
    SpanKind.UNREADABLE: "Unreadable",
}


def span_colour(kind: SpanKind, theme: Theme) -> QColor:
    if kind == SpanKind.UNREADABLE:
        return theme.muted
    if kind in (SpanKind.VT, SpanKind.VF):
        return theme.urgent
    if kind in (SpanKind.BIGEMINY, SpanKind.TRIGEMINY):
        return theme.groups[Group.V]
    return theme.rhythm
