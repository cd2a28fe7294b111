"""The main findings as a few sentences, most serious first."""

from typing import NamedTuple

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.findings.episodes import EpisodeKind
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.wording import describe, format_percent, format_time, plural

#: Each kind that gets a sentence, and its name in the sentence that says what was not found.
_NAMED = {
    EpisodeKind.VF: None,
    EpisodeKind.SUSTAINED_VT: None,
    EpisodeKind.VT: "ventricular tachycardia",
    EpisodeKind.PAUSE: "pause",
    EpisodeKind.AF: "atrial fibrillation",
    EpisodeKind.ATRIAL_FLUTTER: None,
    EpisodeKind.SVT: "supraventricular tachycardia",
}
#: A larger share of lost time qualifies every other finding.
_NOTABLE_LOSS_PERCENT = 10


class Finding(NamedTuple):
    text: str
    urgent: bool = False
    sample: int | None = None


def key_findings(summary: Summary) -> list[Finding]:
    present = summary.episodes.kinds
    findings = [_episodes(summary, kind) for kind in present if kind in _NAMED]
    if not summary.total_beats:
        return [*findings, Finding("No beats were found, so the rhythm cannot be judged.")]

    burdens = [
        f"{GROUP_NAMES[group]} beats: {count:,} ({format_percent(summary.burden_percent(group))})."
        for group in (Group.V, Group.S, Group.Q)
        if (count := summary.counts[group])
    ]
    if burdens:
        findings.append(Finding(" ".join(burdens)))
    unsaid = set(present)
    if unsaid & {EpisodeKind.SUSTAINED_VT, EpisodeKind.VF}:
        unsaid.add(EpisodeKind.VT)
    if summary.lead_usable is None:
        # Without an analysis of the signal, nothing has looked for it.
        unsaid.add(EpisodeKind.AF)
    if absent := [name for kind, name in _NAMED.items() if name and kind not in unsaid]:
        names = " or ".join(filter(None, [", ".join(absent[:-1]), absent[-1]]))
        findings.append(Finding(f"No {names} was found."))
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    if lost_percent >= _NOTABLE_LOSS_PERCENT:
        findings.append(
            Finding(f"{format_percent(lost_percent)} of the time could not be analysed.")
        )
    return findings


def _episodes(summary: Summary, kind: EpisodeKind) -> Finding:
    episodes = summary.episodes.of_kind(kind)
    longest = episodes.longest
    assert longest is not None
    text = f"{kind.label}: {plural(len(episodes), 'episode')}"
    if kind in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
        text += f", {format_percent(summary.time_in_percent(kind))} of the analysed time"
    size = format_duration(longest.duration_s) if kind == EpisodeKind.VF else describe(longest)
    text += f"; the longest {size}" if len(episodes) > 1 else f"; {size}"
    text += f", at {format_time(longest.start, summary.recording)}."
    return Finding(text, bool(episodes.urgent.any()), longest.start)
