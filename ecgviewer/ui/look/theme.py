"""The light and the dark look, and the colour and sign of each group and span."""

from dataclasses import dataclass
from functools import cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPolygonF

from ecgviewer.core.rhythms import URGENT_BLOCKS, Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.ui.look.beat_kinds import BeatKind


@dataclass(frozen=True, eq=False)
class Theme:
    name: str
    window: QColor
    #: Lists, plots and cards.
    surface: QColor
    border: QColor
    text: QColor
    muted: QColor
    #: Selection and keyboard focus.
    accent: QColor
    on_accent: QColor
    paper: QColor
    grid_minor: QColor
    grid_major: QColor
    trace: QColor
    doubt: QColor
    urgent: QColor
    good: QColor
    #: Atrial rhythms.
    rhythm: QColor
    #: Indexed by `BeatKind`, and so also by `Group`.
    groups: tuple[QColor, ...]


def _theme(name: str, groups: str, **colours: str) -> Theme:
    named = {role: QColor(colour) for role, colour in colours.items()}
    return Theme(name=name, groups=tuple(map(QColor, groups.split())), **named)


LIGHT = _theme(
    "light",
    groups="#4b5563 #0b6bcb #d1242f #8a3ffc #8a5a2b #0a7d72",
    window="#f2f4f7",
    surface="#ffffff",
    border="#d3d8e0",
    text="#1a212b",
    muted="#606b7a",
    accent="#1f62d0",
    on_accent="#ffffff",
    paper="#fffdfc",
    grid_minor="#fbe9e7",
    grid_major="#f1bdb8",
    trace="#11161d",
    doubt="#a86200",
    urgent="#c01824",
    good="#1a7f37",
    rhythm="#3f37a8",
)

DARK = _theme(
    "dark",
    groups="#aab4c2 #5cb3ff #ff7570 #c49bff #d9ab7a #3fd0be",
    window="#171b22",
    surface="#1f242d",
    border="#363e4b",
    text="#e4e8ee",
    muted="#97a2b2",
    accent="#5b9dff",
    on_accent="#0b1220",
    paper="#10141a",
    grid_minor="#1a2028",
    grid_major="#2f3946",
    trace="#e9f2ec",
    doubt="#f0b13c",
    urgent="#ff6b66",
    good="#56d07a",
    rhythm="#9aa0ff",
)

_ARM = 0.35
#: The outline of each kind's sign.
_CORNERS = {
    BeatKind.S: ((0, -1), (1, 0.8), (-1, 0.8)),
    BeatKind.V: ((0, 1), (1, -0.8), (-1, -0.8)),
    BeatKind.F: ((0, -1), (1, 0), (0, 1), (-1, 0)),
    BeatKind.Q: (
        *((-_ARM, -1), (_ARM, -1), (_ARM, -_ARM), (1, -_ARM), (1, _ARM), (_ARM, _ARM)),
        *((_ARM, 1), (-_ARM, 1), (-_ARM, _ARM), (-1, _ARM), (-1, -_ARM), (-_ARM, -_ARM)),
    ),
    BeatKind.PACED: ((-0.8, -0.8), (0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)),
}
SPAN_NAMES = {
    **{rhythm.mark_kind: rhythm.label for rhythm in Rhythm},
    SpanKind.AV_BLOCK_2: "Second-degree AV block",
    SpanKind.NO_CAPTURE: "Loss of capture",
    SpanKind.ST_SHIFT: "ST shift",
    SpanKind.BIGEMINY: "Ventricular bigeminy",
    SpanKind.TRIGEMINY: "Ventricular trigeminy",
}
#: What *Mark as* offers.
MARKS = tuple(kind for kind in SPAN_NAMES if kind != SpanKind.AV_BLOCK_2)
_URGENT_SPANS = (
    *(SpanKind.VT, SpanKind.VF, SpanKind.NO_CAPTURE),
    *(rhythm.mark_kind for rhythm in URGENT_BLOCKS),
)
#: These take the colour of their beats.
_BEATS_OF_SPAN = {
    SpanKind.BIGEMINY: BeatKind.V,
    SpanKind.TRIGEMINY: BeatKind.V,
    SpanKind.IDIOVENTRICULAR: BeatKind.V,
    SpanKind.SVT: BeatKind.S,
    SpanKind.ECTOPIC_ATRIAL: BeatKind.S,
    SpanKind.JUNCTIONAL: BeatKind.S,
    SpanKind.PACED: BeatKind.PACED,
}


@cache
def current_theme() -> Theme:
    """The theme that the application's palette stands for. Ask when painting; do not keep it.

    Whoever changes the palette clears this cache.
    """
    return DARK if QGuiApplication.palette().window().color().lightness() < 128 else LIGHT


def faded(colour: QColor, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def mixed(base: QColor, other: QColor, share: float) -> QColor:
    """`base` with a share of `other` in it."""
    parts = (QColor.red, QColor.green, QColor.blue)
    return QColor(*(round(part(base) + (part(other) - part(base)) * share) for part in parts))


def draw_sign(painter: QPainter, kind: BeatKind, centre: QPointF, radius: float = 4) -> None:
    """Paint the shape of a kind of beat in its colour."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(current_theme().groups[kind])
    if kind == BeatKind.N:
        painter.drawEllipse(centre, radius * 0.7, radius * 0.7)
    else:
        corners = [centre + QPointF(x, y) * radius for x, y in _CORNERS[kind]]
        painter.drawPolygon(QPolygonF(corners))
    painter.restore()


def span_colour(kind: SpanKind, theme: Theme) -> QColor:
    if kind in (SpanKind.UNREADABLE, SpanKind.SINUS):
        return theme.muted if kind == SpanKind.UNREADABLE else theme.good
    if kind in _URGENT_SPANS:
        return theme.urgent
    if kind in (SpanKind.AV_BLOCK_2, SpanKind.WENCKEBACH, SpanKind.ST_SHIFT):
        return theme.doubt
    return theme.groups[_BEATS_OF_SPAN[kind]] if kind in _BEATS_OF_SPAN else theme.rhythm
