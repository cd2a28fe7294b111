"""What limits the findings, and what was not found."""

from collections.abc import Iterator

from ecgviewer.core.method import Search
from ecgviewer.core.patient import ADULT_YEARS
from ecgviewer.dsp.implausible import FASTEST_COUNTED_BPM
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.trends.phrases import st_assessed, unjudged_trends
from ecgviewer.findings.words.wording import format_percent, listing

#: Each kind's name in the sentence that says what was not found.
_NAMED = {
    EpisodeKind.VT: "ventricular tachycardia",
    EpisodeKind.PAUSE: "pause",
    EpisodeKind.NO_CAPTURE: "loss of capture",
    EpisodeKind.AV_BLOCK_2: "second- or third-degree AV block",
    EpisodeKind.AF: "atrial fibrillation",
    EpisodeKind.ATRIAL_FLUTTER: "atrial flutter",
    EpisodeKind.SVT: "supraventricular tachycardia",
    EpisodeKind.ST_SHIFT: "ST shift",
}
#: The same, for an analysis that has read the rhythms. Otherwise slow runs count as ectopy.
_READ = {
    EpisodeKind.V_RUN: "idioventricular",
    EpisodeKind.JUNCTIONAL: "junctional",
    EpisodeKind.S_RUN: "ectopic atrial",
}
_KIND_OF_SEARCH = {
    Search.AF: EpisodeKind.AF,
    Search.ATRIAL_FLUTTER: EpisodeKind.ATRIAL_FLUTTER,
    Search.AV_BLOCK: EpisodeKind.AV_BLOCK_2,
    Search.NO_CAPTURE: EpisodeKind.NO_CAPTURE,
    Search.ST_SHIFT: EpisodeKind.ST_SHIFT,
}
#: With P waves in less of the recording, the report does not say that there was no AV block.
_ENOUGH_P_WAVES_PERCENT = 50
_FEWEST_PACED = 5
#: A larger share of lost time qualifies every other finding.
_NOTABLE_LOSS_PERCENT = 10


def limits(summary: Summary) -> Iterator[str]:
    """The warnings, what was not looked for, and what could not be judged."""
    yield from _warnings(summary)
    if not summary.total_beats:
        return
    if unsought := summary.not_looked_for:
        yield f"Not looked for: {listing([search.label for search in unsought])}."
    if parts := list(_unjudged(summary)):
        yield f"Could not be judged: {'; '.join(parts)}."


def not_found(summary: Summary) -> Iterator[str]:
    """What was looked for, could be judged, and is not there."""
    unsought, visible_percent = summary.not_looked_for, summary.p_waves_visible_percent
    unsaid = {*summary.episodes.kinds, *(_KIND_OF_SEARCH.get(search) for search in unsought)}
    if unsaid & {EpisodeKind.SUSTAINED_VT, EpisodeKind.VF}:
        unsaid.add(EpisodeKind.VT)
    if summary.uncompared:
        unsaid |= {EpisodeKind.VT, EpisodeKind.V_RUN}
    if EpisodeKind.AV_BLOCK_3 in unsaid:
        unsaid.add(EpisodeKind.AV_BLOCK_2)
    if summary.mostly_paced or (visible_percent or 0) < _ENOUGH_P_WAVES_PERCENT:
        unsaid |= {EpisodeKind.AV_BLOCK_2, EpisodeKind.JUNCTIONAL, EpisodeKind.S_RUN}
    if summary.mostly_paced:
        unsaid.add(EpisodeKind.AF)
    if not summary.capture_assessed:
        unsaid.add(EpisodeKind.NO_CAPTURE)
    if not st_assessed(summary.trend_figures):
        unsaid.add(EpisodeKind.ST_SHIFT)
    absent = [name for kind, name in _NAMED.items() if kind not in unsaid]
    if summary.rhythms_read:
        absent += [f"{name} rhythm" for kind, name in _READ.items() if kind not in unsaid]
    if absent:
        yield f"No {listing(absent, 'or')} was found{' in the rest' * any(_unjudged(summary))}."


def rhythm_fully_judged(summary: Summary) -> bool:
    return summary.rhythms_read and not any(_unjudged_rhythm(summary))


def _unjudged(summary: Summary) -> Iterator[str]:
    yield from _unjudged_rhythm(summary)
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    yield from unjudged_trends(summary.trend_figures, lost_percent)


def _unjudged_rhythm(summary: Summary) -> Iterator[str]:
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    if lost_percent >= _NOTABLE_LOSS_PERCENT:
        yield f"{format_percent(lost_percent)} of the time, which was not analysed"
    visible_percent = summary.p_waves_visible_percent
    if (
        visible_percent is not None
        and not summary.mostly_paced
        and 100 - visible_percent - lost_percent >= _NOTABLE_LOSS_PERCENT
    ):
        hidden = format_percent(round(100 - visible_percent))
        further = "further " if len(summary.episodes.of_kind(*BLOCK_KINDS)) else ""
        atrial_percent = summary.time_in_percent(EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
        if 100 - visible_percent - atrial_percent < _NOTABLE_LOSS_PERCENT:
            yield f"{further}AV block during atrial fibrillation or flutter"
        else:
            yield f"{further}AV block, as P waves are not visible in {hidden} of the recording"
    if summary.paced_percent >= _NOTABLE_LOSS_PERCENT:
        yield (
            "AV block and atrial fibrillation during ventricular pacing "
            f"({format_percent(summary.paced_percent)} of the beats)"
        )
    if summary.pacing and summary.paced_beats >= _FEWEST_PACED and not summary.capture_assessed:
        yield "loss of capture, as the pacing spikes do not show"


def _warnings(summary: Summary) -> Iterator[str]:
    yield from (f"{warning}." for warning in summary.warnings)
    if summary.age_years is not None and summary.age_years < ADULT_YEARS:
        yield (
            f"The patient is under {ADULT_YEARS}. The default limits of rate, pause and intervals "
            "are for adults, and the networks learned from adults."
        )
    rates = [episode.rate_bpm or 0 for episode in (summary.slowest, summary.fastest) if episode]
    if any(round(rate) > FASTEST_COUNTED_BPM for rate in rates):
        yield f"The rate goes above {FASTEST_COUNTED_BPM} bpm, where beats may be left uncounted."
