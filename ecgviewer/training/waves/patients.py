"""The training patients of each database, with what people have marked or diagnosed in them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.qrs import REACH, centre_offsets, cut_windows
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.detector import AF, FLUTTER, RHYTHM_STEP
from ecgviewer.training.corpus import Corpus, Excerpt, labelled_record, whole_signal
from ecgviewer.training.databases import Times, agreed_marks, diagnoses, wave_marks
from ecgviewer.training.rhythm_labels import (
    AF_OR_FLUTTER,
    LABEL_STEP,
    SINUS,
    UNKNOWN,
    either,
    with_runs,
)
from ecgviewer.training.rhythms.records import rhythm_at
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.marked import Marked

#: Two marked beats of the QT Database are neighbours if they are less than this many of the
#: record's usual intervals apart.
_NEIGHBOURS = 1.4
_MARGIN_S = 5
#: By the rhythm marks of the Holter databases, of which only MIT-BIH's has any.
_HOLTER_LABELS = {
    "": SINUS | AF_OR_FLUTTER,
    **dict.fromkeys(("N", "SBR", "PREX"), SINUS),
    **dict.fromkeys(("B", "T"), SINUS | either(Rhythm.AF)),
    **dict.fromkeys(("VT", "IVR"), either(Rhythm.VT)),
    "AFIB": either(Rhythm.AF),
    "AFL": AF_OR_FLUTTER,
    "SVTA": either(Rhythm.SVT),
    "NOD": either(Rhythm.JUNCTIONAL),
    "VFL": either(Rhythm.VF),
    "P": either(Rhythm.PACED),
}


@dataclass(frozen=True, eq=False)
class Diagnosed:
    """A short recording whose beats nobody has marked."""

    excerpt: Marked
    #: Whether it was found to be in sinus rhythm with no ectopic beat.
    sinus: bool
    #: From intensive care, where nothing is known of the beats.
    monitored: bool = False


@dataclass(frozen=True, eq=False)
class Records:
    #: With marked waves: those of `ludb` by the median of all leads, and those of `qtdb`.
    delineated: list[Marked]
    #: Each lead of `ludb` with its own marks.
    single_leads: list[Marked]
    #: Half-hours and quarter-hours with beat labels.
    holters: list[Marked]
    diagnosed: list[Diagnosed]
    #: Short recordings that were found too noisy to read.
    noisy: list[Marked]

    @classmethod
    def load(
        cls, data: Path, corpus: Corpus, share: float = 1.0, half: int | None = None
    ) -> "Records":
        """`share` thins out all but the corpus, for a quick trial.

        `half` keeps every other patient of the corpus, from that one on.
        """

        def headers(database: str) -> list[Path]:
            return split_records(data, f"{database}-training", share)

        ludb = [_ludb(header) for header in headers("ludb")]
        holters = [*zip(corpus.records, split_records(data, "training"), strict=True)]
        qtdb = headers("qtdb")
        if half is not None:
            # Some of the QT Database is cut from those patients.
            left_out = {f"sel{header.stem}" for _, header in holters[1 - half :: 2]}
            holters, qtdb = holters[half::2], [h for h in qtdb if h.stem not in left_out]
        with_beats = [h for h in qtdb + headers("ltstdb") if h.with_suffix(".atr").exists()]
        holters += [(labelled_record(header), header) for header in with_beats]
        short = headers("resting") + headers("cinc2017")
        return cls(
            [whole for whole, _ in ludb] + [_qtdb(header) for header in qtdb],
            [lead for _, leads in ludb for lead in leads],
            [_with_rhythm_marks(*pair) for pair in holters],
            [_diagnosed(header) for header in short if diagnoses(header) != "noisy"],
            [_diagnosed(header).excerpt for header in short if diagnoses(header) == "noisy"],
        )


def _in_rhythm(excerpt: Marked, af: ArrayLike, flutter: ArrayLike) -> Marked:
    """Fibrillating and fluttering atria are known to have no P waves."""
    atria = np.empty_like(excerpt.atria)
    atria[AF], atria[FLUTTER] = af, flutter
    steps = np.append(excerpt.position, excerpt.length).astype(int) // RHYTHM_STEP
    no_p = (atria > 0).any(axis=0).take(steps, mode="clip")
    known = excerpt.atria_known | no_p & np.r_[no_p[0], no_p[:-1]]
    return replace(excerpt, atria=atria, atria_known=known)


def _with_rhythm_marks(excerpt: Excerpt, header: Path) -> Marked:
    marked, fs = Marked.of(excerpt), open_recording(header).fs
    steps = np.arange(marked.atria.shape[1]) * (RHYTHM_STEP * fs / ANALYSIS_FS)
    rhythm = rhythm_at(read_annotations(header.with_suffix(".atr"), fs), steps.astype(np.int64))
    unknown = np.where(np.isin(rhythm, ["", "P", "VFL", "VT"]), np.nan, 0)
    labels = np.array([_HOLTER_LABELS.get(name, UNKNOWN) for name in rhythm], np.int16)
    labels = labels.repeat(RHYTHM_STEP // LABEL_STEP)
    marked = replace(marked, rhythm=with_runs(labels, marked.position / ANALYSIS_FS, marked.symbol))
    return _in_rhythm(marked, unknown + (rhythm == "AFIB"), unknown + (rhythm == "AFL"))


def _label_of(text: str) -> int:
    """What a diagnosis allows the rhythm of its whole recording to be."""
    if "ventricular pacing" in text:
        return either(Rhythm.PACED)
    if "pacing" in text or "pacemaker" in text:
        return UNKNOWN & ~either(Rhythm.VT, Rhythm.VF)
    if "iii degree av" in text:
        return either(Rhythm.COMPLETE_BLOCK)
    if text == "af" or "flutter" in text:  # these labels are each given to both
        return AF_OR_FLUTTER
    if "fibrillation" in text:
        return either(Rhythm.AF)
    if text == "noisy":
        return SINUS | either(Rhythm.UNREADABLE)
    if "supraventricular tachycardia" in text:
        return either(Rhythm.SVT)
    if text == "normal" or "sinus" in text:
        return SINUS
    return UNKNOWN & ~either(Rhythm.AF, Rhythm.VF)


def _as_diagnosed(excerpt: Marked, text: str) -> Marked:
    paced = "pacing" in text or "pacemaker" in text
    af = np.float32(np.nan if paced else text == "af" or "fibrillation" in text)
    # The hand-held recordings that are "other" may be in flutter.
    flutter = np.float32(np.nan if paced or text == "other" else "flutter" in text)
    excerpt = replace(excerpt, rhythm=np.full_like(excerpt.rhythm, _label_of(text)))
    if text == "noisy":
        return replace(excerpt, spikes_known=False)
    return _in_rhythm(replace(excerpt, spikes_known=not paced), af, flutter)


def unmarked(header: Path) -> Marked:
    """A whole recording, of which nothing is known yet."""
    excerpt = Excerpt(whole_signal(open_recording(header)), np.zeros(0), np.zeros(0, "U1"))
    return replace(Marked.of(excerpt), beats_known=False, spikes_known=False)


def _diagnosed(header: Path) -> Diagnosed:
    excerpt = _as_diagnosed(unmarked(header), text := diagnoses(header))
    odd = any(word in text for word in ("premature", "geminy", "pacemaker", "flutter", "fibrill"))
    return Diagnosed(excerpt, (text == "normal" or "sinus" in text) and not odd)


def _with_marks(signal: NDArray[np.float32], p: Times, qrs: Times, t: Times) -> Marked:
    """Each beat with the T wave that follows it."""
    at = np.rint(qrs[:, PEAK]).astype(np.intp).clip(REACH, signal.shape[1] - REACH - 1)
    position = at + centre_offsets(cut_windows(signal, at, REACH, REACH + 1), REACH)
    marked = Marked.of(Excerpt(signal, position, np.full(len(at), "N")))
    marked.waves.qrs[:, [ONSET, END]] = qrs[:, [ONSET, END]]
    beat = position.searchsorted(t[:, PEAK]) - 1
    own = (beat >= 0) & (t[:, PEAK] - position[beat] < 0.7 * ANALYSIS_FS)
    marked.waves.t[beat[own]] = t[own]
    known = np.r_[False, np.ones(len(at) - 1, bool), False]
    return replace(marked.with_p_waves(p[np.isfinite(p).all(axis=1)], known), beats_known=False)


def _ludb(header: Path) -> tuple[Marked, list[Marked]]:
    recording, text = open_recording(header), diagnoses(header)
    signal, scale = whole_signal(recording), ANALYSIS_FS / recording.fs
    by_lead = [
        [scale * waves for waves in wave_marks(header.with_suffix(f".{lead}"), recording.fs)]
        for lead in recording.leads
    ]
    agreed = [agreed_marks(list(waves), ANALYSIS_FS) for waves in zip(*by_lead, strict=True)]
    whole = _with_marks(signal, *agreed)
    # A lead in which a wave could not be marked must not teach that there is none.
    leads = [
        _with_marks(signal[[row]], *marks)
        for row, marks in enumerate(by_lead)
        if [len(waves) for waves in marks] == [len(waves) for waves in agreed]
    ]
    return _as_diagnosed(whole, text), [_as_diagnosed(lead, text) for lead in leads]


def _qtdb(header: Path) -> Marked:
    """The part in which beats are marked. Where some are left out, so is the time between."""
    recording = open_recording(header)
    marks = wave_marks(header.with_suffix(".q1c"), recording.fs)
    marked = _with_marks(
        whole_signal(recording), *(m * (ANALYSIS_FS / recording.fs) for m in marks)
    )
    position, p = marked.position, marked.waves.p[:, PEAK]
    intervals = np.diff(position)
    marked.atria_known[1:-1] = intervals < _NEIGHBOURS * min(np.percentile(intervals, 25), 200)
    # A beat with no P mark may have a P wave that was too faint to delineate.
    if len(p):
        nearest = p[nearest_indices(p.astype(np.int64), (position - 20).astype(np.int64))]
        marked.atria_known[:-1] &= abs(position - 20 - nearest) < 30
    else:
        marked.atria_known[:] = False
    start = position[0] - _MARGIN_S * ANALYSIS_FS
    seconds = int((position[-1] - start) / ANALYSIS_FS) + _MARGIN_S
    return replace(marked.part(np.floor(start), seconds), spikes_known=False)
