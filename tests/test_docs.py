"""The manual's examples run as they are printed, and its tables keep up with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fracsweep as fs
from fracsweep.config.settings import KEYS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.(yaml|py))\n", text):  # its first line names the file
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
        elif not text.startswith("make"):
            command = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
            done = subprocess.run([*command, text], cwd=tmp_path, env=env, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()


def test_every_key_and_variable_is_described(small_store):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert not [
        name for name in (*KEYS, *fs.open(small_store).variables) if f"`{name}`" not in text
    ]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
