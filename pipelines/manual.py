"""The figures of the worked studies: writes docs/studies/*.png. Run `python -m
pipelines.manual`."""

import shutil
import tempfile
from pathlib import Path

from tests.pages import follow

for page in sorted(Path("docs/studies").glob("*.md")):
    with tempfile.TemporaryDirectory() as folder:
        follow(page, Path(folder))
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, page.parent)
