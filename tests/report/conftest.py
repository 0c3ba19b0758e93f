import base64
import html
import re
from xml.etree import ElementTree

import pytest

import cvaropt as co
from cvaropt.cli import terminal
from cvaropt.report.document import Display
from cvaropt.report.writing import document_of


def legible(text):
    """The words on one line, once it is known that they hold no figure that a reader would stumble on."""
    words = " ".join(text.split())
    assert not re.search(r"\b(nan|None|inf|NA)\b|0\.0000+[1-9]|\de[-+]\d", words)
    return words


@pytest.fixture
def page(tmp_path):
    """The words of a result's page, and those of each of its charts."""

    def write(result, **options):
        source = co.write_report(result, tmp_path / "page.html", **options).read_text(encoding="utf-8")
        assert not re.search(r"(?:src|href)=\"(?!data:)|url\(|@import|<script", source)
        images = [base64.b64decode(data) for data in re.findall(r"base64,([^\"]+)", source)]
        charts = [[text.strip() for text in ElementTree.fromstring(image).itertext()] for image in images]
        return legible(html.unescape(re.sub("<[^>]*>", " ", source.partition("<body>")[2]))), charts

    return write


@pytest.fixture
def screen(capsys):
    """The words of a result, or of a document, on a terminal. It draws no chart, so it is quick."""

    def show(result):
        capsys.readouterr()
        terminal.show(result if hasattr(result, "sections") else document_of(result, Display(page=False)), [])
        return legible(capsys.readouterr().out.replace("─", ""))

    return show
