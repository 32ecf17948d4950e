import pytest

from experiments.papers.frame import Paper
from experiments.reports.page import Page


@pytest.fixture
def paper(tmp_path, monkeypatch):
    monkeypatch.setattr(Page, "figure", lambda *_: None)
    return Paper("test", Page("", tmp_path), workers=1)
