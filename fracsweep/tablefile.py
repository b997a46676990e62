"""A user's table of x and density, from a DataArray or a CSV file."""

import csv
import os
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fracsweep.arrays import Floats
from fracsweep.errors import InputError
from fracsweep.initial import Table, known_table
from fracsweep.textfile import decode

MOST_POINTS = 20_001  # the exact solution costs points × cells
_MOST_BYTES = 2**24
_LARGEST = 1e100  # products of x and density must not overflow, nor slopes
_SHOWN = 40  # characters that a message quotes
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.I | re.A)
_NUMERAL = re.compile(r"\W*\d")  # how a number begins, even a damaged one
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|#.*", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be over a thousand
# A spreadsheet's #N/A or #DIV/0! is a value, and no comment.
_COMMENT = re.compile(r"""^"?(%|//).*|(^"?|(?<=\s))#(?!N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]\s*-?\d).*""")
_PLAIN = str.maketrans("−–\xa0\u202f", "--  ", "\ufeff\u200b")

Row = tuple[str, list[str]]  # its place, as "file, line N", and its fields


def _lines(name: str) -> list[tuple[str, str]]:
    """Each line that holds more than separators and a comment, after its place."""
    try:
        with Path(name).expanduser().open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read the table {name}: {reason}; check the path") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{name} is over 16 MB; thin it to {MOST_POINTS:,} points or fewer")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY", b"\x89HDF", b"\x1f\x8b")):
        raise InputError(f"{name} is not a text file; save the table as CSV")
    text = decode(data, name).rstrip("\x1a\0").translate(_PLAIN)
    lines = (_COMMENT.sub("", line.strip(" ")) for line in re.split(r"\r*\n|\r", text))
    filled = ((n, line) for n, line in enumerate(lines, 1) if re.search(r"""[^\s,;|"']""", line))
    return [(f"{name}, line {n}", line) for n, line in filled]


def _separator(line: str) -> str:
    for mark in ";|":
        if mark in line:
            return mark
    if "\t" in line.strip() and not re.search(r",\s*\t|\t\s*,(?!\d)", line):
        return "\t"
    return " " if re.search(r"[^,\s]\s+[^,\s]", line) else ","


def _fields(place: str, line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place}: this is no row of a table; save the table as CSV") from None
    fields = [field.strip().strip("'") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_heading(fields: list[str], separator: str) -> bool:
    """Whatever might be a row of data, even a damaged one, is not."""
    fields = [field for field in fields if field]
    values = [bool(_NUMBER.fullmatch(field) or _MISSING.fullmatch(field)) for field in fields]
    numerals = [bool(_NUMERAL.match(field)) for field in fields]
    words = re.findall(r"[^\W\d]{2,}", " ".join(fields))
    if separator == " " and len(fields) > 2:  # a sentence may hold a number
        return len(words) > 1 and not values[0]
    return not any(values) and not (all(numerals) and (len(fields) > 1 or len(words) < 2))


def _rows(name: str) -> list[Row]:
    """The rows of data, each of two fields."""
    lines = _lines(name)
    votes = Counter(_separator(line) for _, line in lines if _NUMERAL.match(line))
    separator = votes.most_common(1)[0][0] if votes else ","
    rows = [(place, _fields(place, line, separator)) for place, line in lines]
    first = next((i for i, row in enumerate(rows) if not _is_heading(row[1], separator)), len(rows))
    for place, names in rows[:first][-1:]:
        is_x = [bool(re.fullmatch(r"x(\s*[(\[].*)?", field, re.I)) for field in names if field]
        if is_x == [False, True]:
            raise InputError(f"{place}: x is the second column; put x first, then the density")
    rows = rows[first:]
    margin = min((next((i for i, f in enumerate(row) if f), 0) for _, row in rows), default=0)
    rows = [(place, fields[margin:]) for place, fields in rows]
    for index, (place, fields) in enumerate(rows):
        note = "; if the line is a title or a note, begin it with #" * (index in (0, len(rows) - 1))
        if len(fields) != 2:
            commas = ", with a semicolon between them if they have decimal commas"
            raise InputError(
                f"{place}: {separator.join(fields)[:_SHOWN]!r} has {len(fields)} column"
                f"{'s' * (len(fields) != 1)}; give just x and density"
                f"{commas * (separator == ',' and len(fields) > 2)}{note}"
            )
        for field in fields:
            if not _NUMBER.fullmatch(field):
                raise InputError(
                    f"{place}: {field[:_SHOWN]!r} is not a finite number; give one, without units "
                    f"or thousands marks, or delete the row{note}"
                )
    _check_marks(rows, separator)
    return rows


def _check_marks(rows: list[Row], separator: str) -> None:
    """A comma or a point is read as the decimal mark only if it cannot be a thousands mark."""
    commas, points = ([(p, f) for p, row in rows for f in row if mark in f] for mark in ",.")
    if commas and points:
        (place, field), (_, other) = (s[0] for s in sorted((commas, points), key=len))
        raise InputError(
            f"{place}: {field!r} beside {other!r} mixes commas and points; use one decimal mark, "
            "and no thousands marks"
        )
    # Files with semicolons come from places where a point may group thousands.
    doubtful = commas or (points if separator == ";" else [])
    if doubtful and all(_GROUPED.fullmatch(field) for _, field in doubtful):
        place, field = doubtful[0]
        raise InputError(
            f"{place}: {field!r} may have a decimal mark or a thousands mark; write {field}0 for "
            f"the first, or {re.sub('[.,]', '', field)} in every such number for the second"
        )


def _checked(name: str, x: Floats, density: Floats, place: Callable[[int], str]) -> Table:
    if not 2 <= x.size <= MOST_POINTS:
        raise InputError(
            f"{name} has {x.size:,} point{'s' * (x.size != 1)}; give from 2 to {MOST_POINTS:,}, "
            "each an x and a density"
        )
    for label, values in (("x", x), ("density", density)):
        for at in np.flatnonzero(~(np.abs(values) <= _LARGEST)).tolist():
            raise InputError(
                f"{place(at)}: {label} is {values[at]}; give a finite number below {_LARGEST:g}"
            )
    order = np.argsort(x, kind="stable")
    for at in order[1:][np.diff(x[order]) < 1 / _LARGEST]:
        raise InputError(
            f"{place(at)}: x = {x[at]} is repeated; keep one, or for a jump move it a little"
        )
    rising = np.diff(x) > 0
    for at in (np.flatnonzero(rising != (rising.mean() >= 0.5)) + 1).tolist():
        raise InputError(
            f"{place(at)}: x = {x[at]} after {x[at - 1]} is out of order; mend it, or sort by x"
        )
    return known_table(x[order], density[order])


def _from_array(array: Any) -> Table:
    name = "the initial table"
    if array.dims != ("x",) or "x" not in array.coords:
        raise InputError(
            f"{name} is over {array.dims} with the coordinates {tuple(array.coords)}; give it the "
            "one dimension x, with its coordinate"
        )
    x, density = array["x"].values, array.values
    for values in (x, density):
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} holds {values.dtype} values; give real numbers")
    return _checked(name, x.astype(float), density.astype(float), lambda at: f"{name}, index {at}")


def read_table(source: Any) -> Table:
    """The table of a DataArray over `x`, or of a CSV file with the columns x and density."""
    if hasattr(source, "coords") and hasattr(source, "dtype"):
        return _from_array(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"initial is a {type(source).__name__}; give a shape's name, a DataArray over x, or "
            "the path of a CSV file"
        )
    name = os.fsdecode(source)
    rows = _rows(name)
    texts = [field.lower().replace(",", ".").replace("d", "e") for _, row in rows for field in row]
    x, density = np.array([float(text) for text in texts]).reshape(-1, 2).T
    return _checked(name, x, density, lambda at: rows[at][0])
