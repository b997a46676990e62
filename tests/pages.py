"""Runs a page of the manual as it is printed."""

import os
import re
import subprocess
import sys
from pathlib import Path


def blocks(page):
    return re.findall(r"^```(python|sh|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def follow(page, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.(yaml|py))\n", text):  # its first line names the file
            (folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / named[1]).write_text(text, encoding="utf-8")
        elif not text.startswith("make"):
            command = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
            done = subprocess.run([*command, text], cwd=folder, env=env, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
