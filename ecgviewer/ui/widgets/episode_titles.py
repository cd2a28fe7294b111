"""What an episode is called in the list and on the strip."""

from ecgviewer.findings.episodes.episode import Episode, EpisodeKind


def episode_title(episode: Episode) -> str:
    """Its kind. A pause says whether P waves go on in it, if they can be seen at all."""
    p_waves = episode.blocked_p_waves
    if episode.kind != EpisodeKind.PAUSE or p_waves is None:
        return episode.title
    if not p_waves:
        return f"{episode.title} without P waves"
    return f"{episode.title} with {p_waves:,} P wave{'s going on' * (p_waves > 1)}"
