"""Made-up rhythms, written as strings of beat symbols."""

from dataclasses import replace

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import Span
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.snapshot import Snapshot

FS = 200


def rhythm(symbols, rr_s=None, **fields):
    """A snapshot whose N beats come after 1 s and others after 0.5 s.

    `rr_s` gives the time before every beat, or before those that a dict names by number.
    """
    if rr_s is None or isinstance(rr_s, dict):
        rr_s = [(rr_s or {}).get(i, 1.0 if s == "N" else 0.5) for i, s in enumerate(symbols)]
    sample = np.round(FS * np.cumsum(np.broadcast_to(rr_s, len(symbols)))).astype(np.int64)
    recording = ArrayRecording.of(np.zeros(sample.max(initial=0) + FS, np.float32), FS)
    return Snapshot(recording, Beats.of(sample, list(symbols)), **fields)


def span(kind, start_s, stop_s, by_reviewer=False):
    return Span(round(start_s * FS), round(stop_s * FS), kind, by_reviewer)


def judged(snapshot, kind, verdict="rejected"):
    """With a verdict on the first episode of `kind`."""
    judgement = Judgement.of(snapshot.episodes.of_kind(kind)[0], verdict, FS)
    return replace(snapshot, verdicts=(*snapshot.verdicts, judgement))
