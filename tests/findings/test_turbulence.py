import numpy as np
import pytest

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings import turbulence
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import read_annotations
from tests.support.rhythms import rhythm, span

AFTER_S = [0.95, 0.95, 0.97, 0.99, 1.01, 1.03] + [1.0] * 9


def answered(times, coupling_s=0.6, **fields):
    rr_s = [1.0] * 8 + [coupling_s, 1.4, *AFTER_S]
    return rhythm(("N" * 8 + "V" + "N" * 16) * times + "N", rr_s * times + [1], **fields).summary


def reference(data, record):
    beats = read_annotations(data / f"mitdb/{record}.atr", 360).beats()
    return Snapshot(ArrayRecording.of(np.zeros(650_000), 360), beats).summary


def test_onset_and_slope_of_a_worked_example():
    assert exported_summary(answered(5))["turbulence"] == pytest.approx(
        {"v_beats": 5, "onset_percent": -5, "slope_ms": 20}
    )


def test_it_takes_five_early_beats_in_sinus_rhythm():
    assert answered(4).turbulence == turbulence.Turbulence(4)
    assert answered(5, coupling_s=0.85).turbulence.v_beats == 0
    in_af = answered(20, spans=(span(SpanKind.AF, 0, 600),))
    assert (in_af.turbulence.v_beats, in_af.deceleration_capacity_ms) == (0, None)


@pytest.mark.parametrize(
    ("record", "figures"),
    [
        (105, (32, 0.9675472, 1.979167)),
        (116, (34, -0.7006391, 1.454248)),
        (228, (11, 2.548732, 12.67677)),
    ],
)
def test_turbulence_is_that_of_the_r_package_rhrt(data, record, figures):
    """Its rules and formulas, on 5 and 15 intervals of beats that are labelled normal."""
    found = reference(data, record).turbulence
    assert (found.v_beats, found.onset_percent, found.slope_ms) == pytest.approx(figures)


@pytest.mark.parametrize(("record", "capacity_ms"), [(115, 25.052697), (122, 4.631836)])
def test_deceleration_capacity_is_that_of_pobm(data, monkeypatch, record, capacity_ms):
    """PhysioZoo's averaging in pobm 1.2.0, which has no limit on an anchor's size."""
    monkeypatch.setattr(turbulence, "_LARGEST_DECELERATION", 10)
    assert reference(data, record).deceleration_capacity_ms == pytest.approx(capacity_ms)


def test_a_lengthening_of_over_five_percent_is_no_anchor():
    summary = rhythm("N" * 600, [1.0, 1.0, 1.04, 1.2, 1.0] * 120).summary
    assert summary.deceleration_capacity_ms == pytest.approx((1040 + 1200 - 2000) / 4)
