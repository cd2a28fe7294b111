import numpy as np
import pytest

from ecgviewer.dsp.quality import STEPS_PER_S
from ecgviewer.dsp.readability import BeatCounts, Quality, noise_seconds, sure_beats

#: One letter a second: its height, the log odds of noise, sure beats, doubtful beats.
SECONDS = {
    "b": (1, -8, 1, 0),  # a clean beat
    "B": (2, 2, 1, 0),  # a sure beat in heavy noise
    "_": (0.03, -8, 0, 0),  # stillness
    "^": (0.1, -8, 0, 0),  # stillness far above the usual baseline
    "n": (2, 3, 0, 1),  # noise
    "h": (0.6, -5, 0, 1),  # low noise that the network takes for clean
    "J": (30, 6, 1, 0),  # a jolt, which the detector takes for a beat
    "F": (1, 3, 0, 2),  # raised fibrillation
}


def noise_in(text):
    swing, noise, sure, doubtful = np.array([SECONDS[letter] for letter in text]).T
    level = np.array([3.0 * (letter == "^") for letter in text])
    lost = np.zeros((1, len(text) * STEPS_PER_S), bool)
    quality = Quality(lost, swing[None], level[None], noise, noise > 0)
    counts = BeatCounts(sure, doubtful)
    found = noise_seconds(quality, counts, np.array([letter == "F" for letter in text]))
    return "".join(letter for letter, noisy in zip(text, found, strict=True) if noisy)


@pytest.mark.parametrize(
    ("middle", "unreadable"),
    [
        pytest.param("_" * 60, "", id="a long asystole"),
        pytest.param("B" * 30, "", id="sure beats in noise"),
        pytest.param("nnn", "nnn", id="noise that could pass for a pause"),
        pytest.param("nnnnFFFFFFnnnn", "n" * 8, id="fibrillation amid noise"),
        pytest.param("______nnnnnn", "nnnnnn", id="asystole, then convulsions"),
        pytest.param("nnnnnn______", "nnnnnn______", id="noise, then a loose lead"),
        pytest.param("J______", "J______", id="an electrode comes off"),
        pytest.param("^^___", "^^___", id="an amplifier recovers from an overload"),
        pytest.param("_" * 600, "_" * 600, id="too long for a pause"),
    ],
)
def test_between_clean_beats(middle, unreadable):
    assert noise_in("b" * 40 + middle + "b" * 40) == unreadable


def test_stillness_before_the_first_beat_is_no_pause():
    assert noise_in("_" * 10 + "b" * 40) == "_" * 10


def test_a_recording_without_one_sure_beat_is_unreadable():
    assert noise_in("hh___h____hh") == "hh___h____hh"


def test_doubtful_beats_are_believed_if_they_keep_time():
    doubt = np.full(12, 0.7, np.float32)
    assert sure_beats(np.arange(12) * 100.0, doubt)[1:-1].all()
    assert not sure_beats(np.cumsum([60.0, 100, 150] * 4), doubt).any()
