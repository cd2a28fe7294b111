"""AV block, from made-up times of P waves and beats."""

from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import BLOCK_KINDS
from ecgviewer.findings.waves.wave_marks import unanswered_marks
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.findings.words.wording import describe
from tests.support.conduction import PR_S, SINUS, review
from tests.support.rhythms import FS, span


def blocks(snapshot):
    return [(e.kind, e.blocked_p_waves, e.urgent) for e in snapshot.episodes.of_kind(*BLOCK_KINDS)]


def sentences(snapshot):
    return " ".join(finding.text for finding in key_findings(snapshot.summary))


@pytest.mark.parametrize(
    ("dropped", "expected"),
    [
        ([], []),
        ([20], [("av_block_2", 1, False)]),
        ([8, 30], [("av_block_2", 1, False)] * 2),
        (range(11, 31, 2), [("av_block_2", 10, False)]),
        (range(1, 39, 2), [("av_block_2", 19, False)]),
        ([20, 21], [("av_block_3", 2, True)]),
        (range(15, 27), [("av_block_3", 12, True)]),
    ],
    ids=["none", "one", "two apart", "2:1", "2:1 throughout", "3:1", "standstill"],
)
def test_dropped_beats_are_block_of_their_degree(dropped, expected):
    assert blocks(review(SINUS, np.delete(SINUS, list(dropped)) + PR_S)) == expected


def test_wenckebach_cycles_are_one_episode():
    pr_s = np.tile([0.16, 0.3, 0.42, np.nan], 10)
    snapshot = review(SINUS[:-1], (SINUS + pr_s)[np.isfinite(pr_s)])
    assert blocks(snapshot) == [("av_block_2", 9, False)]
    assert snapshot.summary.hrv.nn_intervals <= 3


@pytest.mark.parametrize(("escape_s", "symbol"), [(1.15, "N"), (1.37, "E"), (1.9, "j"), (2.9, "E")])
def test_ventricles_that_keep_their_own_time_are_in_complete_block(escape_s, symbol):
    beats = np.arange(1.3, SINUS[-1], escape_s)
    seen = SINUS[abs(SINUS[:, None] - beats).min(axis=1) > 0.06]  # a complex hides the others
    snapshot = review(seen, beats, symbol * len(beats))
    ((kind, _, urgent),) = blocks(snapshot)
    assert (kind, urgent) == ("av_block_3", True)
    assert snapshot.summary.time_in_percent(*BLOCK_KINDS) > 80


def test_blocked_premature_p_waves_are_no_block_but_are_exported():
    sinus = 1 + 1.35 * np.arange(20)
    snapshot = review([*sinus, *(sinus[:-1] + 0.45)], sinus + PR_S)
    assert blocks(snapshot) == []
    assert unanswered_marks(snapshot).symbol.tolist() == ["x"] * 19


@pytest.mark.parametrize("symbol", ["V", "N"])
def test_the_p_wave_in_a_compensatory_pause_is_no_block(symbol):
    beats = SINUS + PR_S
    beats[20] -= 0.35
    assert blocks(review(SINUS, beats, "N" * 20 + symbol + "N" * 19)) == []


def test_a_stray_wave_between_beats_on_time_is_no_block():
    slow = 1 + 1.3 * np.arange(20)
    assert blocks(review([*slow, slow[9] + 0.65], slow + PR_S)) == []


@pytest.mark.parametrize(
    ("p_s", "said"),
    [(SINUS, "with 4 P waves"), (np.delete(SINUS, range(20, 24)), "with no P wave"), ([], "")],
)
def test_a_pause_says_whether_p_waves_go_on_in_it(p_s, said):
    snapshot = review(p_s, np.delete(SINUS, range(20, 24)) + PR_S)
    (pause,) = (episode for episode in snapshot.episodes if episode.kind == "pause")
    assert describe(pause).removeprefix("4 s").strip(", ") == said


def test_block_is_denied_only_where_p_waves_can_be_seen():
    clear, hidden = review(SINUS, SINUS + PR_S), review(SINUS[:8], SINUS + PR_S)
    assert "AV block" in sentences(clear).split("No ")[1] and "judged" not in sentences(clear)
    assert "AV block, as P waves are not visible in 79%" in sentences(hidden)
    assert "AV block" not in sentences(hidden).split("No ")[1]


def test_block_that_was_found_is_not_also_called_unjudged():
    said = sentences(review(SINUS[:16], np.delete(SINUS, 8) + PR_S))
    assert "Second-degree AV block: 1 episode" in said
    assert "Could not be judged: further AV block, as P waves" in said


@pytest.mark.parametrize(("paced", "denied"), [(8, True), (30, False)])
def test_block_and_af_are_not_denied_behind_a_pacemaker(paced, denied):
    snapshot = review(SINUS, SINUS + PR_S, "/" * paced + "N" * (40 - paced))
    assert snapshot.summary.af_assessed == denied
    unjudged, absent = sentences(snapshot).split("Could not be judged: ")[1].split("No ")
    assert f"atrial fibrillation during ventricular pacing ({paced * 100 // 40}% " in unjudged
    assert ("AV block" in absent, "atrial fibrillation" in absent) == (denied, denied)
    assert absent.endswith("in the rest.")


def test_waves_in_af_are_no_block():
    in_af = (span(SpanKind.AF, 10, 25),)
    assert blocks(review(SINUS, np.delete(SINUS, 20) + PR_S, spans=in_af)) == []


def test_spikes_with_no_beat_are_one_loss_of_capture():
    beats = np.delete(SINUS, [20, 21]) + 0.08
    snapshot = review([], beats, "/" * 38, spikes_s=SINUS)
    (lost,) = (episode for episode in snapshot.episodes if episode.kind == "no_capture")
    assert lost.start == round(SINUS[20] * FS)
    assert unanswered_marks(snapshot).symbol.tolist() == ["^", "^"]
    assert "Paced beats: 38 (100%)" in sentences(snapshot)


def test_capture_is_vouched_for_only_where_spikes_show():
    with_spikes, without = (review([], SINUS + 0.08, "/" * 40, spikes) for spikes in (SINUS, ()))
    assert "loss of capture" in sentences(with_spikes).split("No ")[1]
    assert "loss of capture, as the pacing spikes do not show" in sentences(without)


@pytest.mark.parametrize("extra_s", [0.3, -0.18, 0.4], ids=["refractory", "atrial", "artefact"])
def test_other_spikes_are_no_loss_of_capture(extra_s):
    spikes = np.sort([*SINUS, SINUS[20] + extra_s])
    assert "no_capture" not in review([], SINUS + 0.03, "/" * 40, spikes).episodes.kinds


def test_an_interval_that_a_missed_beat_has_doubled_is_left_out_of_hrv():
    whole, missed = (review([], beats).summary.hrv for beats in (SINUS, np.delete(SINUS, [9, 11])))
    assert missed.nn_intervals == whole.nn_intervals - 4
    assert missed.sdnn_ms == pytest.approx(0, abs=3)


def test_what_is_kept_through_new_labels_is_what_would_be_found_afresh():
    """Dropped beats, faint early P waves before pauses, and then complete block."""
    early_s = SINUS[[8, 14]] + 0.4
    p_s = np.concatenate([np.delete(SINUS, [9, 15]), early_s, 33 + 0.8 * np.arange(20)])
    conducted_s = np.delete(SINUS, [4, 9, 15, 22, 30]) + PR_S
    snapshot = review(p_s, np.append(conducted_s, 33.5 + 1.5 * np.arange(10)))
    snapshot.waves.p_detection[np.isin(np.sort(p_s), early_s)] = 0.3
    random, seen = np.random.default_rng(0), set()

    def found(snapshot):
        conduction = snapshot.conduction
        waves = (conduction.p_waves, conduction.blocked, conduction.unconducted)
        return *(each.tobytes() for each in waves), tuple(snapshot.episodes)

    for _ in range(200):
        symbols = snapshot.beats.symbol.copy()
        symbols[random.integers(len(symbols))] = random.choice(list("NNNNVSF/"))
        snapshot = replace(snapshot, beats=Beats.of(snapshot.beats.sample, symbols))
        assert found(snapshot) == found(replace(snapshot, last_times=Memo()))
        seen.add(found(snapshot)[:3])
    assert all(len(set(column)) > 1 for column in zip(*seen, strict=True))
