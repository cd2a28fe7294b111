"""A recording's main findings in one line, by which to choose what to read first."""

from collections.abc import Iterator

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import SECOND_DEGREE
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.main_findings import main_findings
from ecgviewer.findings.words.wording import format_figure, format_percent

#: The kinds that are named, as a clinic abbreviates them.
SHORT_NAMES = {
    EpisodeKind.VF: "VF",
    EpisodeKind.SUSTAINED_VT: "Sustained VT",
    EpisodeKind.AV_BLOCK_3: "High-grade AV block",
    EpisodeKind.VT: "NSVT",
    EpisodeKind.PAUSE: "Pause",
    EpisodeKind.NO_CAPTURE: "Loss of capture",
    EpisodeKind.AV_BLOCK_2: "2nd-degree AV block",
    EpisodeKind.AF: "AF",
    EpisodeKind.ATRIAL_FLUTTER: "Flutter",
    EpisodeKind.SVT: "SVT",
    EpisodeKind.ST_SHIFT: "ST shift",
}
#: Ectopy and pacing are named from this share of the beats.
_NOTABLE_BURDEN_PERCENT = 1
#: Lost time is named from this share of the recording.
_NOTABLE_LOSS_PERCENT = 10


def main_kinds(summary: Summary) -> list[EpisodeKind]:
    """The kinds of the report's findings, in their order, without a positional ST shift."""
    codes = (finding.code for finding in main_findings(summary))
    kinds = (EpisodeKind.AV_BLOCK_2 if code in SECOND_DEGREE else code for code in codes)
    return [EpisodeKind(kind) for kind in dict.fromkeys(kinds) if kind in SHORT_NAMES]


def headline(summary: Summary) -> str:
    """Such as "NSVT ×3, up to 12 s · AF 34% · V 17% · mean 82 bpm". It never says "none"."""
    episodes = [_episodes(summary, kind) for kind in main_kinds(summary)]
    rest = _figures(summary) if summary.total_beats else ["No beats were found"]
    episodes += ["Wide rhythm to check"] * bool(summary.uncompared)
    return " · ".join([*episodes, *rest, *summary.warnings])


def _episodes(summary: Summary, kind: EpisodeKind) -> str:
    episodes, name = summary.episodes.of_kind(kind), SHORT_NAMES[kind]
    episodes = summary.st_shifts[0] if kind == EpisodeKind.ST_SHIFT else episodes
    if kind == EpisodeKind.AV_BLOCK_2:
        types = {each.short_label: episodes.of_block_type(each) for each in SECOND_DEGREE}
        types[name] = episodes.of_block_type(None)
        return " · ".join(_counted(*each) for each in types.items() if each[1])
    if kind in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
        return f"{name} {format_percent(summary.time_in_percent(kind))}"
    return _counted(name, episodes)


def _counted(name: str, episodes: Episodes) -> str:
    assert episodes.longest
    longest = format_duration(episodes.longest.duration_s)
    return (
        f"{name} ×{len(episodes):,}, up to {longest}" if len(episodes) > 1 else f"{name} {longest}"
    )


def _figures(summary: Summary) -> Iterator[str]:
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    if lost_percent >= _NOTABLE_LOSS_PERCENT:
        yield f"{lost_percent:.0f}% not analysed"
    shares = {group.name: summary.burden_percent(group) for group in (Group.V, Group.S)}
    shares["Paced"] = summary.paced_percent
    for name, percent in shares.items():
        if percent >= _NOTABLE_BURDEN_PERCENT:
            yield f"{name} {percent:.0f}%"
    yield f"mean {format_figure(summary.heart_rate.mean_bpm, ' bpm')}"
