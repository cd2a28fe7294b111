from datetime import datetime

import numpy as np
import pytest

from ecgviewer.core.recording import ArrayRecording, ClockChange
from ecgviewer.ui.dialogs.form import InputError
from ecgviewer.ui.dialogs.go_to_time import seconds_at


def four_hours_from_midnight(shift_s):
    recording = ArrayRecording.of(np.zeros(4 * 3600), 1)
    recording.start_time = datetime(2024, 3, 31)
    recording.clock_changes = (ClockChange(2 * 3600, shift_s),)
    return recording


def test_a_time_is_found_by_a_clock_that_was_put_forward():
    recording = four_hours_from_midnight(3600)
    assert [seconds_at(text, recording) / 3600 for text in ("1:30", "4:30")] == [1.5, 3.5]
    with pytest.raises(InputError, match="jumps over"):
        seconds_at("2:30", recording)


def test_a_time_that_comes_twice_means_the_first():
    recording = four_hours_from_midnight(-3600)
    assert [seconds_at(text, recording) / 3600 for text in ("1:30", "2:30")] == [1.5, 3.5]
