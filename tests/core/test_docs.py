"""The manual's examples run, its links lead somewhere, and its catalogue is current."""

import re
import sys
import types
from pathlib import Path

import pytest

import farr
from docs.catalogue import catalogue

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """As a script would: in an empty folder, and with a default registry that nobody else shares."""
    registry, script = farr.Registry(), types.ModuleType("__main__")
    monkeypatch.setattr("farr.registry._default_registry", lambda: registry)
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.chdir(tmp_path)
    for number, code in enumerate(examples(page), start=1):
        exec(compile(code, f"{page.name}, example {number}", "exec"), vars(script))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+\.\w+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_catalogue_is_current():
    assert (ROOT / "docs" / "methods.md").read_text(encoding="utf-8") == catalogue(), "run python docs/catalogue.py"
