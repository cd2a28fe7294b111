"""A draft of the conclusion, written by rule from the findings that have been checked."""

import re
from collections import Counter

import numpy as np

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BUNDLE_BRANCH_SYMBOLS
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import COUNTED_ONLY, KIND_OF_RHYTHM, Episode, EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.summary import RateRange, Summary
from ecgviewer.findings.words.caveats import rhythm_fully_judged
from ecgviewer.findings.words.figures import Finding, Topic
from ecgviewer.findings.words.main_findings import POSITIONAL_ST, finding_code
from ecgviewer.findings.words.narrative import episodes_around, key_findings
from ecgviewer.findings.words.wording import format_percent, format_rates, in_a_sentence, listing

#: A conclusion says how much was analysed if this share was not, in percent.
_NOTABLE_LOSS_PERCENT = 10
#: The codes of the findings that leave the rhythm normal.
_NO_ARRHYTHMIA = {
    *BUNDLE_BRANCH_SYMBOLS,
    "wide_qrs",
    "long_qtc",
    "long_pr",
    "st_shift",
    POSITIONAL_ST,
}
#: These are named near a symptom even beside something graver.
_ATRIAL = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
#: So many symptoms are named in one sentence.
_MOST_NAMED = 4
#: Of a symptom's text, in characters.
_LONGEST_SYMPTOM = 40


def draft_conclusion(snapshot: Snapshot) -> str:
    """The findings in one paragraph, and the symptoms in another.

    It asserts nothing unchecked, but is not silent about what is urgent.
    """
    summary = snapshot.summary
    findings = key_findings(summary)
    unchecked = [each for each in findings if each.to_check and not each.checked]
    checked = [each for each in findings if each.to_check and each.checked]
    rare = [each.brief for each in findings if each.topic == Topic.RHYTHM and each.brief]
    sentences = [each.brief for each in checked if each.urgent]
    if urgent := [each.name for each in unchecked if each.urgent]:
        sentences.append(f"the analysis suggests {listing(urgent)}, which is not confirmed")
    sentences += [_rhythm(summary, unchecked), *(each.brief for each in checked if not each.urgent)]
    sentences.append(listing(rare))
    if summary.total_beats and all(each.code in _NO_ARRHYTHMIA for each in (*checked, *unchecked)):
        where = "" if rhythm_fully_judged(summary) else " where it could be judged"
        other = "other " if rare or summary.paced_beats else ""
        sentences.append(f"no {other}arrhythmia was found{where}")
    analysed = 100 * summary.analysed_s / summary.recording.duration_s
    if summary.total_beats and analysed <= 100 - _NOTABLE_LOSS_PERCENT:
        sentences.append(f"only {format_percent(analysed)} of the time could be analysed")
    paragraphs = (
        " ".join(f"{each[0].upper()}{each[1:]}." for each in part if each)
        for part in (sentences, _symptoms(snapshot, unchecked))
    )
    return "\n".join(filter(None, paragraphs))


def sentences_of(draft: str) -> list[str]:
    return re.split(r"(?<=\.)\s+(?![^“]*”)", draft) if draft else []


def _rhythm(summary: Summary, unchecked: list[Finding]) -> str:
    if not summary.total_beats:
        return "no beats were found, so the rhythm cannot be judged"
    shares, mean_bpm = summary.rhythm_percent, summary.heart_rate.mean_bpm
    low, high = (each.rate_bpm if each else None for each in (summary.slowest, summary.fastest))
    rate = f"mean rate {format_rates(RateRange(low, mean_bpm, high))}" if mean_bpm else ""
    main = next(iter(shares), None)
    in_doubt = main in KIND_OF_RHYTHM and any(
        each.code.endswith((main, KIND_OF_RHYTHM[main])) for each in unchecked
    )
    if main is None or in_doubt or (main == Rhythm.SINUS and not summary.rhythms_read):
        return rate
    name = in_a_sentence(main.label)
    if len(shares) == 1:
        return ", ".join(filter(None, [name, rate]))
    return f"{name} for {format_percent(shares[main])} of the time" + f"; overall {rate}" * bool(
        rate
    )


def _symptoms(snapshot: Snapshot, unchecked: list[Finding]) -> list[str]:
    """The diary's entries, gathered by the most serious thing that happened near each."""
    summary, doubted = snapshot.summary, {each.code for each in unchecked}
    texts: dict[str, list[str]] = {}
    for entry in snapshot.diary:
        near = episodes_around(summary, entry.sample)
        rhythm = summary.rhythms.at(entry.sample)
        if rhythm == Rhythm.UNREADABLE:
            found = "in time that could not be analysed"
        elif "wide" in doubted and summary.uncompared.contains(np.array([entry.sample]))[0]:
            continue
        elif near:
            worst, *others = (each[0] for each in near)
            if finding_code(worst) in doubted:
                continue
            atrial = (e for e in others if e.kind in _ATRIAL and finding_code(e) not in doubted)
            found = f"with {listing([_named(each) for each in (worst, *atrial)])}"
            if finding_code(worst).endswith("_beats") and summary.rhythms_read:
                found = f"in {in_a_sentence(rhythm.label)} {found}"
        else:
            found = "in sinus rhythm" if summary.rhythms_read else "with no arrhythmia"
        text = " ".join(entry.text.split()) or "event"
        cut = text if len(text) <= _LONGEST_SYMPTOM else f"{text[:_LONGEST_SYMPTOM]}…"
        texts.setdefault(found, []).append(f"“{cut}”")
    return [f"{_some(_counted(own))} came {found}" for found, own in texts.items()]


def _named(episode: Episode) -> str:
    if episode.kind == EpisodeKind.PAUSE:
        return f"a pause of {format_duration(episode.duration_s)}"
    return in_a_sentence(episode.name) + "s" * (episode.kind in COUNTED_ONLY)


def _counted(texts: list[str]) -> list[str]:
    return [text + f" ×{count}" * (count > 1) for text, count in Counter(texts).items()]


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return listing(names)
