"""Reviews of format 1, and what release 0.1.0 took for granted. None of this may change."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import confidence_in, detector_log_odds
from ecgviewer.adaptation.forks import fork_log_odds

_THRESHOLDS = {
    "pause_s": 2.0,
    "urgent_pause_s": 3.0,
    "bradycardia_bpm": 50,
    "tachycardia_bpm": 100,
    "rate_episode_s": 30,
    "rate_intervals": 8,
    "vt_bpm": 100,
    "sustained_s": 30,
    "svt_bpm": 100,
    "pattern_cycles": 3,
}
_METHOD = {
    "program": "0.1.0",
    "revision": 1,
    "parts": {"detector": "52dbaa9c", "af": "3537b4d8", "vf": "1459fad8"},
    "model": "",
    "looked_for": ["af", "vf"],
}
_SPAN_KINDS = ["AFIB", "AFL", "VFL", "VT", "SVTA", "B", "T", "unreadable"]
_DETECTOR_SLOPE = np.float32(1.1598763465881348)
_DETECTOR_OFFSET = np.float32(0.049787066876888275)


def confidence(
    symbol: NDArray[np.str_], probabilities: NDArray[np.float32], detection: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Format 1 stored none, but worked it out with these two settings of its guide."""
    not_a_beat = -(_DETECTOR_SLOPE * detector_log_odds(detection) + _DETECTOR_OFFSET)
    return confidence_in(symbol, fork_log_odds(probabilities, not_a_beat))


def upgraded(documents: dict[str, Any]) -> dict[str, Any]:
    """The JSON of some documents of format 1, as format 2 has them."""
    return {
        "imported" if key == "import" else key: _UPGRADES.get(key, lambda same: same)(value)
        for key, value in documents.items()
    }


def _spans(rows: list[list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(("start", "stop", "kind", "by_reviewer"), row, strict=True)) for row in rows]


def _analysis(old: dict[str, Any] | None) -> dict[str, Any] | None:
    return old and old | {"spans": _spans(old["spans"]), "method": _METHOD, "complete": False}


def _imported(old: dict[str, Any] | None) -> dict[str, Any] | None:
    return old and old | {
        "beat_ranges": [[old["start"], old["stop"]]],
        "kinds": [] if old["spans"] is None else _SPAN_KINDS,
        "spans": _spans(old["spans"] or []),
    }


def _painted(rows: list[list[Any]] | None) -> list[dict[str, Any]]:
    return [dict(zip(("start", "stop", "kind", "present"), row, strict=True)) for row in rows or []]


def _verdicts(old: dict[str, str] | None) -> list[dict[str, Any]]:
    """Convert verdicts with no slack, so that one which an edit cancelled does not come back."""
    split = [(*key.split(":"), verdict) for key, verdict in (old or {}).items()]
    return [
        {"kind": kind, "start": int(start), "stop": int(stop), "verdict": verdict, "slack": 0}
        for kind, start, stop, verdict in split
    ]


_UPGRADES: dict[str, Callable[[Any], Any]] = {
    "analysis": _analysis,
    "import": _imported,
    "painted": _painted,
    "verdicts": _verdicts,
    "thresholds": lambda old: _THRESHOLDS | (old or {}),
    "notes": lambda old: old or {},
    "finished": lambda old: {"file": None} if old else None,
    "entry": lambda old: old and old | {"status": old["state"]},
}
