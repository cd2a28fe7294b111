"""The summary as the exported JSON file holds it."""

from dataclasses import asdict
from typing import Any

from ecgviewer.core.labels import Group
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    COUNTED_ONLY,
    KINDS,
    RHYTHM_KINDS,
    Episode,
    EpisodeKind,
)
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.summary import AF_LENGTHS_S, LASTING_AF_S, Summary
from ecgviewer.findings.trends.st_episodes import shifts_by_lead

FORMAT_VERSION = 1
#: These were added later, and the file's keys keep their places.
_LAST_KINDS = (EpisodeKind.JUNCTIONAL, EpisodeKind.PACED)


def exported_summary(summary: Summary) -> dict[str, Any]:
    """Give plain values, with None for a figure that does not exist. No patient details."""
    recording = summary.recording
    if summary.signed:
        signed = summary.signed.summary_json
        now = {"file": recording.path.name, "leads": [*recording.leads]}
        # What was signed before the rhythms were exported holds none.
        added = {} if "rhythms" in signed else _rhythms_json(summary)
        return signed | {"recording": signed["recording"] | now} | added
    totalled = sorted(RHYTHM_KINDS, key=lambda kind: kind in _LAST_KINDS)
    listed = summary.episodes.of_kind(*(kind for kind in KINDS if kind not in COUNTED_ONLY))
    return {
        "format_version": FORMAT_VERSION,
        "disclaimer": DISCLAIMER,
        "recording": {
            "file": recording.path.name,
            "fs": float(recording.fs),
            "leads": list(recording.leads),
            "start_time": summary.start,
            "duration_s": float(recording.duration_s),
            "analysed_s": float(summary.analysed_s),
            "not_analysed_s": float(summary.not_analysed_s),
            "lead_usable_percent": summary.lead_usable_percent,
            "warnings": [*recording.warnings, *summary.warnings, *filter(None, [summary.unsigned])],
        },
        "model": summary.review.model,
        "review": {
            {"status": "state"}.get(name, name): value
            for name, value in asdict(summary.review).items()
            if name != "model"
        },
        "beats": {
            "total": summary.total_beats,
            "left_out": summary.beats_left_out,
            "counts": {group.name: summary.counts[group] for group in Group},
            "percent": {group.name: summary.burden_percent(group) for group in Group},
            "symbols": summary.symbol_counts,
            "s_in_af": summary.s_beats_in_af,
        },
        "heart_rate": {
            "mean_bpm": summary.heart_rate.mean_bpm,
            "min": _episode_json(summary, summary.slowest),
            "max": _episode_json(summary, summary.fastest),
            "in_af": asdict(summary.af_rate),
        },
        "episode_totals": {kind.value: _kind_json(summary, kind) for kind in totalled},
        "hrv": asdict(summary.hrv),
        "thresholds": asdict(summary.thresholds),
        "hours": [asdict(hour) for hour in summary.hours],
        "episodes": [_episode_json(summary, episode) for episode in listed],
        "versions": _versions_json(summary),
        "not_looked_for": [search.value for search in summary.not_looked_for],
        "conduction": _conduction_json(summary),
        "pacing": _pacing_json(summary),
        "trends": summary.trend_figures and summary.trend_figures.as_json(),
        **_rhythms_json(summary),
        **_holter_json(summary),
    }


def _holter_json(summary: Summary) -> dict[str, Any]:
    def listed(ranges: Ranges) -> list[dict[str, int]]:
        return [{"start": start, "stop": stop} for start, stop in ranges.pairs]

    fs, longest, sensing = summary.recording.fs, summary.longest_rr, summary.sensing
    return {
        "sinus_rate": {when: asdict(rate) for when, rate in summary.sinus_rates.items()},
        "longest_rr": longest
        and {"start": longest[0], "duration_s": (longest[1] - longest[0]) / fs},
        "v_shapes": [asdict(shape) for shape in summary.v_shapes],
        "turbulence": asdict(summary.turbulence),
        "deceleration_capacity_ms": summary.deceleration_capacity_ms,
        "worn_s": float(summary.worn_s),
        "days": [asdict(day) for day in summary.days],
        "af_lengths": [
            {"from_s": least, "count": len(af), "duration_s": float(summary.time_of_s(af))}
            for least, af in zip((0, *AF_LENGTHS_S), summary.af_lengths, strict=True)
        ],
        "pacemaker": {
            **asdict(summary.notes.layout.pacemaker),
            "beats": asdict(summary.pacing_kinds),
            "undersensing": listed(sensing.under),
            "oversensing": listed(sensing.over),
        },
        "positional_st": listed(summary.st_shifts[1].ranges),
    }


def _rhythms_json(summary: Summary) -> dict[str, Any]:
    names = (f"at_least_{LASTING_AF_S}_s", f"under_{LASTING_AF_S}_s")
    return {
        "rhythms": [vars(each) | {"rhythm": each.rhythm.value} for each in summary.rhythms],
        "af_by_length": {
            name: {"count": len(af), "duration_s": float(summary.time_of_s(af))}
            for name, af in zip(names, summary.af_by_length, strict=True)
        },
        "uncompared": [{"start": start, "stop": stop} for start, stop in summary.uncompared.pairs],
    }


def _conduction_json(summary: Summary) -> dict[str, Any] | None:
    if summary.conduction is None:
        return None
    return {
        "p_waves_visible_percent": summary.p_waves_visible_percent,
        "blocked_p_waves": int(
            summary.episodes.of_kind(*BLOCK_KINDS).rows["blocked_p_waves"].clip(0).sum()
        ),
        "blocked_premature_p_waves": len(summary.conduction.blocked_premature),
    }


def _pacing_json(summary: Summary) -> dict[str, Any]:
    return {
        "paced_beats": summary.paced_beats,
        "paced_percent": summary.paced_percent,
        "atrial_paced_beats": summary.pacing and int(summary.pacing.atrial.sum()),
        "spikes": summary.pacing and len(summary.pacing.spikes),
    }


def _versions_json(summary: Summary) -> dict[str, str | None] | None:
    if not (method := summary.method):
        return None
    return {"program": method.program, **method.parts, "model": method.model or None}


def _kind_json(summary: Summary, kind: EpisodeKind) -> dict[str, Any]:
    episodes = summary.episodes.of_kind(kind)
    if kind in COUNTED_ONLY:
        return {"count": len(episodes)}
    return {
        "count": len(episodes),
        "duration_s": float(summary.time_in_s(kind)),
        "burden_percent": float(summary.time_in_percent(kind)),
        "longest": _episode_json(summary, episodes.longest),
        "fastest": _episode_json(summary, episodes.fastest),
    }


def _episode_json(summary: Summary, episode: Episode | None) -> dict[str, Any] | None:
    if episode is None:
        return None
    start_s = float(episode.start / summary.recording.fs)
    facts = {**vars(episode), "kind": episode.kind.value, "start_s": start_s}
    later = {name: facts.pop(name) for name in ("blocked_p_waves", "lead", "depth_mv")}
    block_type = facts.pop("block_type")
    leads = shifts_by_lead(episode, summary.trends, summary.thresholds)
    later["block_type"] = block_type and block_type.value
    later["leads"] = [each._asdict() for each in leads] if leads else None
    return facts | later
