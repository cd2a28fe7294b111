import sys

import numpy as np
import pytest
from PySide6.QtWidgets import QLineEdit

from ecgviewer.core.audit import Action
from ecgviewer.core.spans import runs_of
from ecgviewer.report.pages import SignedPages
from ecgviewer.workspace.clinic_settings import ClinicSettings
from tests.support.scripted import between_sinus
from tests.support.window import answering, clicking, press, rgb, settle


@pytest.fixture
def page(scripted, show):
    return show(scripted(between_sinus(read=True)[0]))


def printed(page, path):
    """Print page 1 to a file, and return its picture at 10 px a mm."""

    def to_file(dialog):
        dialog.findChild(QLineEdit, "filename").setText(str(path))
        dialog.accept()
        dialog.printer().setFromTo(1, 1)

    with answering(to_file):
        press("Ctrl+Shift+P")
    settle(page.context)
    pages = SignedPages(path.read_bytes())
    assert len(pages) == 1
    return rgb(pages.picture(0, 2100)).astype(int)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the dialog is the system's own")
def test_it_prints_true_to_scale_and_a_signed_report_as_it_was_signed(page, tmp_path, home):
    study = page.context.study
    with answering(clicking("Cancel")):
        press("Ctrl+Shift+P")
    unsigned = printed(page, tmp_path / "unsigned.pdf")
    pink = unsigned[..., 0] - unsigned[..., 1] > 20
    top = np.flatnonzero(pink.mean(axis=1) > 0.5)[0]
    heavy = np.mean(runs_of(unsigned[top + 5, :, 1] < 205), axis=0)
    assert (len(heavy), heavy[-1] - heavy[0]) == pytest.approx((38, 1850), abs=3)

    study.sign("Reader A", "Normal.")
    signed = printed(page, tmp_path / "signed.pdf")
    ClinicSettings("A later letterhead").write(home)
    assert (printed(page, tmp_path / "again.pdf") == signed).all() and (signed != unsigned).any()
    assert [each.version for each in study.audit() if each.action == Action.PRINT] == [None, 1, 1]
