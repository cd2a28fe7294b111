"""Guided review on made-up recordings, where it is known which beats belong together."""

import numpy as np
import pytest
import torch

from ecgviewer.adaptation.following import follow, learn
from ecgviewer.adaptation.forks import FORKS, PATHS, fork_log_odds, outcome_probabilities
from ecgviewer.adaptation.gaussian_process import (
    GuideSettings,
    Points,
    Posterior,
    Prior,
    shipped_settings,
)
from ecgviewer.adaptation.likeness import TRAITS, Likeness
from ecgviewer.adaptation.questions import best_question, wrong_labels
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.networks.guide_settings import GuideNet
from ecgviewer.training.reviews.guide_fit import fit, settings_of
from tests.support.made_up import ODD, USUAL, likeness_of, made_up


def after(beats, answers):
    rows, symbols = np.array(list(answers)), np.array(list(answers.values()))
    return follow(shipped_settings(), likeness_of(beats), np.full(701, "N"), rows, symbols).symbol


def test_the_forks_give_back_the_probabilities():
    probabilities = np.random.default_rng(0).dirichlet(np.ones(5), 50)
    outcomes = outcome_probabilities(np, fork_log_odds(probabilities, np.zeros(50)))
    np.testing.assert_allclose(outcomes[:5].T, probabilities / 2, atol=1e-3)
    np.testing.assert_allclose(outcomes[5], 0.5)


def test_the_question_is_of_the_many_and_not_the_most_doubtful_beat():
    beats = made_up()
    likeness, confidence = likeness_of(beats), beats.probabilities.max(axis=1)
    unaided = learn(shipped_settings(), likeness, np.empty(0, np.intp), np.empty(0, "U1"))
    best, gain = best_question(unaided, likeness, np.arange(701), confidence)
    assert best in ODD
    assert gain > 3
    estimate = wrong_labels(unaided, likeness, np.arange(701), np.zeros(701, np.int8), confidence)
    assert estimate == pytest.approx(np.sum(1 - confidence), abs=2)


@pytest.mark.parametrize("symbol", ["V", "E", "/", "L"])
def test_an_answer_carries_to_its_own_kind_only(symbol):
    symbols = after(made_up(), {ODD[0]: symbol})
    assert np.mean(symbols[ODD] == symbol) > 0.9
    assert set(symbols[USUAL]) == {"N"}


def test_a_false_detection_takes_its_look_alikes_with_it():
    symbols = after(made_up(odd_detection=0.8), {ODD[0]: ""})
    assert np.mean(symbols[ODD] == "") > 0.9
    assert set(symbols[USUAL]) == {"N"}


@pytest.mark.parametrize("symbol", ["N", "V", "L"])
def test_no_label_withdraws_a_detection_however_doubtful(symbol):
    assert "" not in after(made_up(odd_detection=0.5), {USUAL[0]: symbol})


def test_many_answers_of_one_class_do_not_swing_the_others():
    assert set(after(made_up(), dict.fromkeys(ODD[:40], "V"))[USUAL]) == {"N"}


def test_sure_calls_stand_until_an_answer_denies_one_nearly_as_sure():
    beats = made_up(odd_is_normal=0.001)
    doubtful, sure = ODD[:5], ODD[5:]
    beats.probabilities[doubtful] = 0.3, 0, 0.7, 0, 0
    called, likeness = np.where(np.isin(np.arange(701), ODD), "V", "N"), likeness_of(beats)

    def denying(rows):
        return follow(shipped_settings(), likeness, called, rows, np.full(len(rows), "N"))

    belief = denying(doubtful)
    assert set(belief.symbol[sure]) == {"V"}
    assert belief.confidence[sure].max() < 0.99
    posterior = learn(shipped_settings(), likeness, doubtful, np.full(5, "N"))
    group, confidence = groups_of(belief.symbol[sure]), belief.confidence[sure]
    estimate = wrong_labels(posterior, likeness, sure, group, confidence)
    assert estimate == pytest.approx(np.sum(1 - confidence), abs=1)
    assert np.mean(denying(ODD[:7]).symbol[sure] == "N") > 0.9


def test_a_slip_among_right_answers_stays_local():
    symbols = after(made_up(), dict.fromkeys(USUAL[::200], "N") | {USUAL[50]: "V"})
    assert np.mean(symbols[USUAL] == "N") > 0.97


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_recording_of_a_few_identical_beats_can_be_answered(count):
    log_odds = fork_log_odds(np.full((count, 5), 0.2), np.full(count, -5))
    blank = np.zeros((count, 8), np.float16)
    likeness = Likeness(blank, blank, np.arange(count) * 1.0, log_odds)
    belief = follow(
        shipped_settings(), likeness, np.full(count, "N"), np.array([0]), np.array(["V"])
    )
    assert list(belief.symbol) == ["V"] * count
    assert np.isfinite(belief.confidence).all()


def test_training_and_use_compute_the_same_correction():
    likeness, settings = likeness_of(made_up()), shipped_settings()
    rows, answers = np.array([5, 610, 700]), np.array(["N", "V", "A"])
    everything = likeness.points(slice(None))
    in_use = learn(settings, likeness, rows, answers).log_odds(everything)

    def batched(*arrays):
        return [torch.from_numpy(np.stack([array, array])) for array in arrays]

    scales, paths = batched(likeness.scales, PATHS[:, groups_of(answers)])
    prior = Prior(torch, GuideSettings(*map(torch.from_numpy, settings)), scales)
    posterior = Posterior(prior, Points(*batched(*likeness.points(rows))), paths)
    in_training = posterior.log_odds(Points(*batched(*everything)))[1]
    np.testing.assert_allclose(in_training, in_use, atol=0.02)


def test_fitting_learns_that_look_alikes_share_their_errors():
    beats = made_up(odd_is_normal=0.999)
    likeness, answer = likeness_of(beats), (np.array([ODD[0]]), np.array(["V"]))
    beliefs = []
    torch.manual_seed(0)
    for network in (GuideNet(FORKS, TRAITS), fit([beats], seed=0, effort=0.02)):
        belief = follow(settings_of(network), likeness, np.full(701, "N"), *answer)
        beliefs.append(belief.probabilities[ODD, Group.V].mean())
    assert beliefs[1] > beliefs[0] + 0.1
