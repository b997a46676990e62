"""The manual's examples run as they are printed, and its tables keep up with the code."""

import re

import pytest

import fracsweep as fs
from fracsweep.config.settings import KEYS
from tests.pages import blocks, follow
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples(page, tmp_path):
    follow(page, tmp_path)
    for figure in re.findall(r"!\[.*\]\(([\w-]+\.png)\)", page.read_text("utf-8")):
        assert (tmp_path / figure).exists()


def test_every_key_and_variable_is_described(small_store):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert not [
        name for name in (*KEYS, *fs.open(small_store).variables) if f"`{name}`" not in text
    ]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
