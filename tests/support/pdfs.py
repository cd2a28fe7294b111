"""Reading a PDF back."""

import shutil
import subprocess

import pytest


def poppler(*command):
    if not shutil.which(command[0]):
        pytest.skip("reading the PDF back needs poppler's tools")
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def page_texts(pdf):
    text = poppler("pdftotext", "-raw", "-enc", "UTF-8", pdf, "-")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
