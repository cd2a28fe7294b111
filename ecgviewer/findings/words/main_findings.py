"""The findings that matter, most serious first, and how far each has been checked."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecgviewer.core.beats import Origin
from ecgviewer.core.caching import once_for_each
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BEAT_NAMES, BUNDLE_BRANCH_SYMBOLS, GROUP_NAMES, Group, is_one_of
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.calls import Call, CallRules, call_sizes
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    V_RUN_KINDS,
    VT_KINDS,
    Episode,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.summary import LASTING_AF_S, Summary
from ecgviewer.findings.trends.phrases import flag_findings
from ecgviewer.findings.trends.trends import Measure
from ecgviewer.findings.words.figures import Finding, Topic
from ecgviewer.findings.words.sections import shapes_text
from ecgviewer.findings.words.wording import (
    describe,
    format_figure,
    format_interval,
    format_percent,
    format_time,
    in_a_sentence,
    listing,
    plural,
)

POSITIONAL_ST = "positional_st"
UNDERSENSING = "undersensing"
OVERSENSING = "oversensing"
#: These are no episodes, so the reviewer takes a false one out on the Report page.
DISMISSIBLE = (UNDERSENSING, OVERSENSING)

#: The codes in order, for the findings that no reading service would call about.
_ORDER = (
    *("vf", "sustained_vt", "av_block_3", "mobitz_2", "wide", "two_to_one", "av_block_2"),
    *("no_capture", "vt", "pause", "wenckebach", OVERSENSING, UNDERSENSING, "af", "atrial_flutter"),
    *("svt", "tachycardia", "bradycardia", "st_shift", "v_run", "junctional"),
    *("L", "R", "B", "wide_qrs", "long_qtc", "long_pr"),
    *("v_beats", "s_run", "s_beats", POSITIONAL_ST),
)
#: The calls whose finding has another code.
_CODE_OF_CALL = {Call.COMPLETE_BLOCK: "av_block_3", Call.V_BURDEN: "v_beats"}
#: With a narrow QRS, a QTc from this ranks next, in ms: the usual mark of a risk of torsade.
_GRAVE_QTC_MS = 500
#: For each group of ectopy: its couplets, slow runs, bigeminy and trigeminy.
_FORMS = {
    Group.V: (
        EpisodeKind.V_COUPLET,
        EpisodeKind.V_RUN,
        EpisodeKind.V_BIGEMINY,
        EpisodeKind.V_TRIGEMINY,
    ),
    Group.S: (
        EpisodeKind.S_COUPLET,
        EpisodeKind.S_RUN,
        EpisodeKind.S_BIGEMINY,
        EpisodeKind.S_TRIGEMINY,
    ),
}
#: EC57 counts them with the premature beats, but clinically they mean something else.
_S_ESCAPES = "jen"
#: Ectopy is rare under this share of the beats, in percent, and frequent from the next.
_RARE_PERCENT = 1
_FREQUENT_PERCENT = 5
#: A bradycardia under this, and a tachycardia over the next, are findings, in bpm. Our choice.
_MARKED_SLOW_BPM = 40
_MARKED_FAST_BPM = 150
#: A block accounts for a wide QRS if it is labelled in this share of the wide time. Our choice.
_EXPLAINED_SHARE = 0.8
#: A count of beats is checked once this share is reviewed, has the shape of one that is, or lies
#: in a confirmed run.
_CHECKED_SHARE = 0.9
#: The tick on a count of beats or on a measurement holds while it changes by less than this share.
_TICK_SLACK = 0.05


@once_for_each
def main_findings(summary: Summary) -> Sequence[Finding]:
    """Urgent ones first, then those that a reading service calls about, then the others."""
    found = [
        *_episode_findings(summary),
        *filter(None, [uncompared_finding(summary)]),
        *_sensing(summary),
        *_conduction_and_intervals(summary),
        *(each for each in ectopy_findings(summary) if each.topic == Topic.FINDING),
    ]
    calls = [_CODE_OF_CALL.get(call, call.value) for call in CallRules().calls(call_sizes(summary))]
    flagged = {each.code: each.size for each in flag_findings(summary.trend_figures)}
    grave = flagged.get("long_qtc", 0) >= _GRAVE_QTC_MS and "wide_qrs" not in flagged
    order = [*calls, *["long_qtc"] * grave, *_ORDER]
    found.sort(key=lambda finding: (not finding.urgent, order.index(finding.code)))
    return [_ticked(summary, finding) for finding in found]


def finding_code(episode: Episode) -> str:
    """That of the finding which the episode is a part of."""
    if episode.kind.endswith(("_single", "_couplet", "geminy")):
        return f"{episode.kind[0]}_beats"
    return (episode.block_type or episode.kind).value


def uncompared_finding(summary: Summary) -> Finding | None:
    if not (ranges := summary.uncompared):
        return None
    start = int(ranges.start[ranges.lengths.argmax()])
    where = f"in {len(ranges):,} stretches, the longest from" if len(ranges) > 1 else "from"
    time = format_duration(ranges.total / summary.recording.fs)
    text = (
        f"Wide complexes for {time} {where} "
        f"{format_time(start, summary.recording)}, with no conducted beat to compare them with. "
        "They may be ventricular, and have not been named."
    )
    brief = f"wide complexes for {time}, which may be ventricular"
    return Finding(
        text, True, start, code="wide", name="a wide rhythm", brief=brief, size=ranges.total
    )


@once_for_each
def ectopy_findings(summary: Summary) -> Sequence[Finding]:
    """One for each group that occurs. Rare single beats are a part of the rhythm."""
    return [*_ectopy(summary)]


def is_ectopy_unchecked(summary: Summary, group: Group) -> bool:
    """Whether the finding about the V or S beats is marked as not checked, without wording it."""
    if not (summary.counts[group] and _is_a_finding(summary, group)):
        return False
    return not _of_groups(summary)[group].checked


def _is_a_finding(summary: Summary, group: Group) -> bool:
    rare = summary.burden_percent(group) < _RARE_PERCENT
    return not rare or (group == Group.V and bool(_forms(summary, group)))


def _forms(summary: Summary, group: Group) -> str:
    """Such as "bigeminy and 3 couplets"."""
    couplets, runs, bigeminy, trigeminy = (len(summary.episodes.of_kind(k)) for k in _FORMS[group])
    forms = (
        (bigeminy, "bigeminy"),
        (trigeminy, "trigeminy"),
        (couplets, plural(couplets, "couplet")),
        (runs and not summary.rhythms_read, plural(runs, "slow run")),
    )
    return listing([name for number, name in forms if number])


@once_for_each
def _of_groups(summary: Summary) -> dict[Group, Finding]:
    """A finding with no words yet for the V and the S beats, if there are any."""
    counted, own = summary.intervals.counted, summary.beats.group
    present = (group for group in _FORMS if summary.counts[group])
    return {group: _of_beats(summary, counted & (own == int(group))) for group in present}


def _ectopy(summary: Summary) -> Iterator[Finding]:
    for group in _FORMS:
        if not (count := summary.counts[group]):
            continue
        named = _forms(summary, group)
        percent, with_forms = summary.burden_percent(group), f", with {named}" * bool(named)
        text = f"{GROUP_NAMES[group]} beats: {count:,} ({format_percent(percent)}){with_forms}"
        escapes = sum(summary.symbol_counts.get(each, 0) for each in _S_ESCAPES)
        if escapes := summary.ventricular_escapes if group == Group.V else escapes:
            text += f"; these include {plural(escapes, 'escape beat')}"
        rare = percent < _RARE_PERCENT
        if group == Group.V and summary.v_shapes and not rare:
            text += f"; {shapes_text(summary.v_shapes)}"
        often = "rare" if rare else "frequent" if percent >= _FREQUENT_PERCENT else "occasional"
        brief = f"{often} {GROUP_NAMES[group].lower()} beats ({format_percent(percent)})"
        yield _of_groups(summary)[group]._replace(
            text=f"{text}.",
            topic=Topic.FINDING if _is_a_finding(summary, group) else Topic.RHYTHM,
            code=f"{group.name.lower()}_beats",
            name=f"{GROUP_NAMES[group].lower()} beats",
            brief=brief + with_forms,
        )


def _ticked(summary: Summary, finding: Finding) -> Finding:
    size = dict(summary.notes.layout.ticked).get(finding.code)
    slack = 0 if finding.episodes else _TICK_SLACK * finding.size
    if size is None or abs(size - finding.size) > slack:
        return finding
    return finding._replace(checked=True, ticked=True)


def _of_beats(summary: Summary, own: np.ndarray) -> Finding:
    """A finding with no words yet, about the beats that `own` marks."""
    beats, rows = summary.beats, np.flatnonzero(own)
    cluster, decided = beats.cluster[rows], beats.origin[rows] >= int(Origin.TEMPLATE)
    runs = summary.episodes.of_kind(*V_RUN_KINDS, EpisodeKind.SVT, EpisodeKind.S_RUN)
    in_a_run = runs.take(runs.confirmed).ranges.contains(beats.sample[rows])
    is_known = np.zeros(cluster.max() + 2, bool)  # the last is for the unknown shape, -1
    is_known[cluster[decided & (cluster >= 0)]] = True
    reviewed = np.count_nonzero(decided | in_a_run | is_known.take(cluster)) / len(rows)
    sample = int(beats.sample[rows[0]])
    return Finding("", sample=sample, size=len(rows), checked=bool(reviewed >= _CHECKED_SHARE))


def _conduction_and_intervals(summary: Summary) -> list[Finding]:
    """Bundle branch block and the flagged intervals. A labelled block takes in its wide QRS."""
    blocks, figures = list(_bundle_branch_block(summary)), summary.trend_figures
    flagged = flag_findings(figures)
    if not (blocks and figures and (wide := figures.flags.get(Measure.QRS))):
        return [*blocks, *flagged]
    first, *others = sorted(blocks, key=lambda block: -block.size)
    if 100 * first.size / summary.total_beats < _EXPLAINED_SHARE * wide.percent:
        return [*blocks, *flagged]
    text = f"{first.text[:-1]}; QRS up to {figures.intervals[Measure.QRS].highest:.0f} ms."
    rest = (each for each in flagged if each.code != wide.name)
    return [first._replace(text=text), *others, *rest]


def _bundle_branch_block(summary: Summary) -> Iterator[Finding]:
    for symbol in BUNDLE_BRANCH_SYMBOLS:
        if count := summary.symbol_counts.get(symbol):
            name = BEAT_NAMES[symbol].removesuffix(", unspecified")
            share = format_percent(100 * count / summary.total_beats)
            own = summary.intervals.counted & is_one_of(summary.beats.symbol, symbol)
            yield _of_beats(summary, own)._replace(
                text=f"{name}, as labelled: {plural(count, 'beat')} ({share}).",
                code=symbol,
                name=name.lower(),
                brief=f"{name.lower()} in {share} of the beats",
            )


def _sensing(summary: Summary) -> Iterator[Finding]:
    for code, ranges in suspected_sensing(summary).items():
        start, stop = ranges.pairs[ranges.lengths.argmax()]
        at, times = format_time(start, summary.recording), plural(len(ranges), "time")
        if code == UNDERSENSING:
            name = "Suspected undersensing"
            text = f"{times} a spike came on time in spite of the heart's own beat, as at {at}"
        else:
            name = "Suspected oversensing" + " or loss of capture" * (not summary.capture_assessed)
            longest = format_interval(stop - start + 1, summary.recording)
            text = (
                f"{times} the rate fell below the lower rate of "
                f"{format_figure(summary.sensing.lower_bpm, ' bpm')} with no spike; "
                f"the longest interval {longest}, at {at}"
            )
        brief = f"{name.lower()}, {times}"
        count = len(ranges)
        yield Finding(
            f"{name}: {text}.",
            sample=start,
            code=code,
            name=name.lower(),
            brief=brief,
            size=count,
            episodes=count,
        )


def suspected_sensing(summary: Summary) -> dict[str, Ranges]:
    """The faults that are suspected, by their codes, less those that the reviewer dismissed."""
    found = {UNDERSENSING: summary.sensing.under, OVERSENSING: summary.sensing.over}
    dismissed = summary.notes.layout.dismissed
    return {code: own for code, own in found.items() if own and (code, len(own)) not in dismissed}


def _episode_findings(summary: Summary) -> Iterator[Finding]:
    named = {*_ORDER} - ({"v_run", "s_run"} if not summary.rhythms_read else set())
    for kind in summary.episodes.kinds:
        if kind == EpisodeKind.ST_SHIFT:
            shifts, positional = summary.st_shifts
            yield from [_of_episodes(summary, shifts)] if shifts else ()
            yield from [_positional(summary, positional)] if positional else ()
        elif kind in (EpisodeKind.BRADYCARDIA, EpisodeKind.TACHYCARDIA):
            yield from _marked_rate(summary, kind)
        elif kind in named:
            yield from (_of_episodes(summary, part) for part in summary.episodes.by_name(kind))


def _marked_rate(summary: Summary, kind: EpisodeKind) -> Iterator[Finding]:
    """The episodes of a very slow or fast rate that no other finding accounts for."""
    own, slow = summary.episodes.of_kind(kind), kind == EpisodeKind.BRADYCARDIA
    marked = own.rate_bpm < _MARKED_SLOW_BPM if slow else own.rate_bpm > _MARKED_FAST_BPM
    causes = (*BLOCK_KINDS, EpisodeKind.PAUSE) if slow else (*VT_KINDS, EpisodeKind.SVT)
    explained = summary.episodes.of_kind(*causes).ranges.overlap(own.start, own.stop)
    if own := own.take(marked & (2 * explained < own.stop - own.start)):
        limit = f"under {_MARKED_SLOW_BPM}" if slow else f"over {_MARKED_FAST_BPM}"
        yield _of_episodes(summary, own, f"{kind.label} {limit} bpm")


def _positional(summary: Summary, shifts: Episodes) -> Finding:
    finding = _of_episodes(summary, shifts, "Positional ST shift")
    text = f"{finding.text} The QRS axis changed with it, as when a patient turns over."
    return finding._replace(text=text, code=POSITIONAL_ST)


def _of_episodes(summary: Summary, episodes: Episodes, name: str = "") -> Finding:
    longest, fastest = episodes.longest, None
    assert longest is not None
    kind, size = longest.kind, describe(longest)
    if longest.block_type == Rhythm.TWO_TO_ONE:  # "block, 2:1: 5 episodes" is hard to read
        name = "Second-degree 2:1 AV block"
    if kind == EpisodeKind.PAUSE:
        name = "pauses" if len(episodes) > 1 else "a pause"
    name = name or longest.name
    text = f"{name}: {plural(len(episodes), 'episode')}"
    if kind == EpisodeKind.AF and summary.rhythms_read:
        text = f"{name}: {_af_counts(summary)}"
    if kind == EpisodeKind.PAUSE:
        text = f"{plural(len(episodes), 'pause')} of {summary.thresholds.shortest_pause_s:g} s"
        text += " or more"
    elif kind in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
        text += f", {format_percent(summary.time_in_percent(kind))} of the analysed time"
    elif kind == EpisodeKind.VF:
        size = format_duration(longest.duration_s)
    text += f"; the longest {size}" if len(episodes) > 1 else f" ({size})"
    text += f", at {format_time(longest.start, summary.recording)}"
    if kind in (*VT_KINDS, EpisodeKind.SVT) and (fastest := episodes.faster_than_longest):
        text += f"; the fastest {format_figure(fastest.rate_bpm, ' bpm')}"
    if deepest := episodes.deepest:
        text += f"; {'the largest ' * (len(episodes) > 1)}{deepest.depth} from the baseline"
        if others := summary.other_st_leads(deepest):
            text += f", also in {listing(others)}"
    vouched = _vouched(summary, episodes)
    cited = np.isin(episodes.start, [each.start for each in (longest, fastest, deepest) if each])
    return Finding(
        f"{text}.",
        bool(episodes.urgent.any()),
        longest.start,
        code=finding_code(longest),
        name=in_a_sentence(name),
        brief=_brief(summary, episodes, longest, in_a_sentence(name)),
        size=int((episodes.stop - episodes.start).sum()),
        checked=bool(vouched[cited | episodes.urgent].all()),
        episodes=len(episodes),
        episodes_checked=int(vouched.sum()),
    )


def _vouched(summary: Summary, episodes: Episodes) -> np.ndarray:
    """True for each that the reviewer has confirmed, marked, or labelled beat by beat."""
    first, start, stop = episodes[0], episodes.start, episodes.stop
    marks = Ranges()
    for kind in first.kind.span_kinds:
        marks |= summary.marked.by_reviewer[kind]
    vouched = episodes.confirmed | (2 * marks.overlap(start, stop) > stop - start)
    if first.kind in (*VT_KINDS, EpisodeKind.V_RUN, EpisodeKind.SVT, EpisodeKind.S_RUN):
        reviewed = np.flatnonzero(summary.beats.origin >= int(Origin.REVIEWED))
        first_row, stop_row = summary.beats.sample.searchsorted([start, stop])
        labelled = Ranges(first_row, stop_row).counts(reviewed) == stop_row - first_row
        vouched |= labelled & (episodes.beats > 0)
    return vouched


def _brief(summary: Summary, episodes: Episodes, longest: Episode, name: str) -> str:
    several = len(episodes) > 1
    time, kind = format_duration(longest.duration_s), longest.kind
    if kind == EpisodeKind.PAUSE:
        return (
            f"{name} of up to {time}, {len(episodes):,} in all" if several else f"{name} of {time}"
        )
    if deepest := episodes.deepest:
        return f"{name} of {'up to ' * several}{deepest.depth}"
    if kind in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
        if longest.duration_s < LASTING_AF_S and summary.time_in_percent(kind) < 100:
            return f"brief {name}: {plural(len(episodes), 'spell')} under {LASTING_AF_S} s"
        rate = summary.heart_rate.mean_within(episodes.ranges)
        text = f"{name} for {format_percent(summary.time_in_percent(kind))} of the time"
        text += f", at a mean rate of {rate:.0f} bpm" if rate else ""
        return text + f"; the longest of {len(episodes):,} episodes lasted {time}" * several
    if kind in (EpisodeKind.VT, EpisodeKind.V_RUN, EpisodeKind.SVT) and longest.beats < 100:
        time = f"{longest.beats} beats"
    if longest.rate_bpm and kind != EpisodeKind.VF:
        time += f" at {longest.rate_bpm:.0f} bpm"
    return f"{name}: {plural(len(episodes), 'episode')}{', the longest' * several} of {time}"


def _af_counts(summary: Summary) -> str:
    lasting, brief = map(len, summary.af_by_length)
    spells = f"{plural(brief, 'spell')} under {LASTING_AF_S} s"
    if not lasting:
        return f"{spells} and none longer"
    episodes = f"{plural(lasting, 'episode')} of {LASTING_AF_S} s or more"
    return f"{episodes} and {spells}" if brief else episodes
