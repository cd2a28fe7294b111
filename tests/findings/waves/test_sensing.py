from dataclasses import astuple

import numpy as np
import pytest

from ecgviewer.core.notes import Notes
from ecgviewer.core.report_layout import Layout, Pacemaker
from ecgviewer.findings.words.main_findings import main_findings
from ecgviewer.report.example_strips import ExampleStrips
from tests.support.conduction import review
from tests.support.rhythms import FS


def paced(events, **layout):
    """Twenty beats paced at 60 bpm on each side of `events`: seconds since the last, and what.

    "/" is a paced beat, "^" a spike alone, and any other symbol a beat with no spike.
    """
    gaps_s, symbols = zip(*[(1, "/")] * 20, *events, *[(1, "/")] * 20, strict=True)
    time_s, symbols = np.cumsum(gaps_s), np.array(symbols)
    spikes_s = time_s[np.isin(symbols, ["/", "^"])] - 0.04
    beats = symbols != "^"
    return review(
        [], time_s[beats], "".join(symbols[beats]), spikes_s, notes=Notes(layout=Layout(**layout))
    )


def suspicions(snapshot):
    return [each.code for each in main_findings(snapshot.summary) if "sensing" in each.code]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([(0.7, "V"), (1, "/")], []),
        ([(0.7, "V"), (0.3, "^")], ["undersensing"]),
        ([(0.5, "N"), (0.5, "/")], ["undersensing"]),
        ([(0.28, "V"), (0.72, "/")], []),  # within its refractory time
        ([(0.98, "N"), (0.02, "^")], []),  # a pseudofusion
        ([(1.6, "/")], ["oversensing"]),
        ([(1, "^"), (1, "/")], []),  # loss of capture
        ([(0.8, "N"), (1.2, "/")], []),  # hysteresis
    ],
)
def test_what_is_suspected(events, expected):
    assert suspicions(paced(events)) == expected


def test_the_entered_settings_count():
    assert not suspicions(paced([(0.7, "V"), (0.3, "^")], pacemaker=Pacemaker("VOO")))
    assert not suspicions(paced([(1.6, "/")], pacemaker=Pacemaker("VVI", 40)))
    slow = [(0.8, "N"), (1.7, "N")]
    assert not suspicions(paced(slow))
    assert suspicions(paced(slow, pacemaker=Pacemaker("VVI", 60))) == ["oversensing"]


def test_a_suspicion_has_a_strip_until_it_is_dismissed():
    strip = ExampleStrips(paced([(1.6, "/")])).front
    assert (strip.code, strip.marked[1]) == ("oversensing", round(21.6 * FS))
    assert not suspicions(paced([(1.6, "/")], dismissed=(("oversensing", 1),)))
    assert suspicions(paced([(1.6, "/")] * 2, dismissed=(("oversensing", 1),)))


def test_each_kind_of_pacing_is_counted():
    time_s = np.arange(1.0, 16)
    spikes_s = np.sort(np.append(time_s[[0, 3, 4, 5]] - 0.2, time_s[1:10] - 0.04))
    snapshot = review([], time_s, "N" + "/" * 5 + "f" * 4 + "N" * 5, spikes_s)
    assert astuple(snapshot.summary.pacing_kinds) == (1, 2, 3, 4, 5)
