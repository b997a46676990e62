"""Writing figures and tables to a folder."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fracsweep.errors import InputError
from fracsweep.store import Files, Location

DPI = 110


def make_folder(store: Location, out: Location | None, suffix: str) -> Path:
    """`out`, or by default a folder beside a local store and in the working folder for a remote."""
    files = Files(store)
    stem = re.sub(r"(\.zarr)?(\.zip)?$", "", Path(files.url).name)
    beside = Path() if "://" in files.name else Path(files.name).expanduser().parent
    folder = beside / f"{stem}-{suffix}" if out is None else Path(out).expanduser()
    if folder.resolve().is_relative_to(files.url):
        raise InputError(f"{folder} lies inside the store; give a folder beside it")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}; give another --out") from None
    return folder


def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """As PNG and PDF, with no date in either, so that equal figures give equal files."""
    png = folder / f"{name}.png"
    figure.savefig(png, dpi=DPI)
    figure.set_layout_engine("none")  # the layout is half of the cost, and is already found
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return png


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return (
        f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value
    )


def save_table(frame: pd.DataFrame, path: Path) -> None:
    text = {name: frame[name].map(_inert) for name in frame if frame[name].dtype.kind not in "fiub"}
    frame.assign(**text).to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")
