import numpy as np
import pytest

from ecgviewer.analysis.atrial_rhythm import af_spans
from ecgviewer.analysis.rhythm import AF_MODEL
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.networks.af import AfNet
from ecgviewer.networks.weights import load_network

FS = 250
BEAT = np.arange(300)
RANDOM = np.random.default_rng(0)
SINUS = RANDOM.normal(0.85, 0.015, 300)
AF = 0.35 + RANDOM.gamma(4, 0.085, 300)


def spans_in(rr_s, atrial=None, interruptions=()):
    """The start and stop of each span, in seconds."""
    time_s = np.cumsum(rr_s)
    samples = np.rint(time_s * FS).astype(np.int64)
    if atrial:  # the log odds of AF and of flutter, each for all beats or for each
        seconds = np.arange(int(time_s[-1]) + 1)
        atrial = np.array([np.interp(seconds, time_s, odds + 0 * time_s) for odds in atrial])
    network, ventricular = load_network(AF_MODEL, AfNet)[0], np.zeros(len(samples), bool)
    spans = af_spans(network, samples, ventricular, atrial, interruptions, FS, samples[-1] + FS)
    return [(span.start / FS, span.stop / FS) for span in spans]


def test_a_paroxysm_is_found_to_within_a_few_beats():
    (found,) = spans_in(np.r_[SINUS, AF, SINUS])
    assert found == pytest.approx((SINUS.sum(), SINUS.sum() + AF.sum()), abs=4)


@pytest.mark.parametrize(
    "factor",
    [
        pytest.param(np.where(BEAT % 2, 0.6, 1.3), id="bigeminy"),
        pytest.param(np.array([1, 0.6, 1.3])[BEAT % 3], id="trigeminy"),
        pytest.param(np.where(RANDOM.random(300) < 0.25, 0.62, 1), id="frequent atrial beats"),
        pytest.param(1.1 + 0.2 * np.sin(BEAT * 1.2), id="sinus arrhythmia"),
        pytest.param(np.array([1.05, 0.95, 0.9, 1.75])[BEAT % 4], id="Wenckebach"),
    ],
)
def test_other_irregular_rhythms_are_not_af(factor):
    assert spans_in(SINUS * factor) == []


def test_p_waves_speak_against_af():
    def seconds(log_odds):
        return sum(stop - start for start, stop in spans_in(AF, (log_odds, -6)))

    assert seconds(-5) < 0.5 * seconds(2)


@pytest.mark.parametrize(("usual", "found"), [(-10, True), (-2, False)])
def test_doubt_about_p_waves_is_af_only_where_they_were_plain(usual, found):
    rr_s = np.r_[SINUS, AF[:60], SINUS]
    odds = np.r_[np.full(300, usual), np.full(60, -3), np.full(300, usual)]
    assert bool(spans_in(rr_s, (odds, -10))) == found


@pytest.mark.parametrize(("jumps", "found"), [(True, True), (False, False)])
def test_flutter_begins_with_a_jump_in_rate_and_sinus_tachycardia_does_not(jumps, found):
    beat = np.arange(700) - 350
    fast = abs(beat) < 40 if jumps else np.exp(-((beat / 200) ** 2))
    flutter = np.where(abs(beat) < 40, 3, -8)
    assert bool(spans_in(0.8 - 0.35 * fast, (-8, flutter))) == found


def test_af_is_not_claimed_for_a_long_unreadable_stretch():
    half_s = AF.sum()
    lost = Span(round((half_s + 1) * FS), round((half_s + 119) * FS), SpanKind.UNREADABLE)
    first, second = spans_in(np.r_[AF, 120, AF], interruptions=[lost])
    assert second[0] - first[1] == pytest.approx(120, abs=2)


def test_a_single_beat_is_no_af():
    assert spans_in([1.0]) == []
