import numpy as np

from ecgviewer.dsp.display import RAW
from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.question_view import QuestionView
from ecgviewer.workspace.open_study import open_study
from tests.support.recording_files import write_wfdb
from tests.support.window import near, pixels, settle


def test_a_tall_beat_among_deep_ones_is_drawn_to_its_full_height(tmp_path):
    apply_theme("light")
    signal_mv = np.zeros((2, 5000))
    signal_mv[0, np.arange(5000) % 250 // 25 == 5] = -2
    signal_mv[0, 2498:2503] = 1.5
    with open_study(write_wfdb(tmp_path, signal_mv)) as study:
        context = ReviewContext(study)
        context.display.choose(RAW, (0, 1))
        view = QuestionView(context)
        view.sample = 2500
        view.resize(700, 190)
        view.show()
        settle(context)
        middle = pixels(view)[:110, 260:280]
        view.close()
        context.close()
    rows = np.flatnonzero(near(middle, current_theme().trace, 130).any(axis=1))
    assert abs(np.ptp(rows) - 1.5 * 10 * 3) <= 2  # at 10 mm/mV and 3 px/mm
