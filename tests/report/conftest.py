import pytest

from ecgviewer.report.pdf import write_report
from tests.support.pdfs import page_texts


@pytest.fixture
def pdf(tmp_path):
    return tmp_path / "report.pdf"


@pytest.fixture
def pages_of(pdf, qapp):
    def pages(snapshot, **options):
        write_report(snapshot, pdf, force=True, **options)
        return page_texts(pdf)

    return pages
