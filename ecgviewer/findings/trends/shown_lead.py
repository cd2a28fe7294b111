"""Which lead to show a median beat in."""

import numpy as np

from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot


def telling_lead(snapshot: Snapshot) -> str:
    """That of the largest ST shift; failing that II, or the first that is measured well."""
    trends, leads = snapshot.trends, snapshot.recording.leads
    deepest = snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT).deepest
    if deepest and deepest.lead in leads:
        return deepest.lead
    if trends is None:
        return leads[0]
    counts = np.isfinite(trends.st.level_mv).sum(axis=0)
    good = [
        lead
        for lead, count in zip(trends.leads, counts, strict=True)
        if lead in leads and count >= counts.max() / 2
    ]
    return next((lead for lead in good if lead.upper() == "II"), (good or leads)[0])
