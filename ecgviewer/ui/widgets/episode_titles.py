"""What an episode or a rhythm is called in the list and over a trace."""

from PySide6.QtGui import QFontMetrics

from ecgviewer.core.rhythms import rhythm_of
from ecgviewer.findings.episodes.episode import Episode, EpisodeKind
from ecgviewer.findings.rhythms.bands import Band
from ecgviewer.ui.look.theme import SPAN_NAMES


def band_name(band: Band, metrics: QFontMetrics, room_px: float) -> str:
    """Name a band in full if there is room, and otherwise as a clinic abbreviates it."""
    if band.uncompared:
        return "Wide complexes: which rhythm?"
    rhythm, name = rhythm_of(band.span.kind), SPAN_NAMES[band.span.kind]
    rest = f", in {band.beneath.short_label}" if band.beneath else ""
    tick = " ✓" * band.span.by_reviewer
    if rhythm and metrics.horizontalAdvance(name + rest + tick) + 8 > room_px:
        return rhythm.short_label + tick
    return name + rest + tick


def episode_title(episode: Episode) -> str:
    """Name an episode. A pause says whether P waves go on in it, if they can be seen at all."""
    p_waves = episode.blocked_p_waves
    if episode.kind != EpisodeKind.PAUSE or p_waves is None:
        return episode.title
    if not p_waves:
        return f"{episode.title} without P waves"
    return f"{episode.title} with {p_waves:,} P wave{'s going on' * (p_waves > 1)}"
