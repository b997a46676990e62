"""A table means the same however it was saved, or is refused in one line."""

import numpy as np
import pytest
import xarray as xr

from fracsweep.errors import InputError
from fracsweep.tablefile import MOST_POINTS, read_table

X, DENSITY = [-1.5, 0.0, 0.25, 2.0], [0.0, 0.5, -0.125, 1.0]
CLEAN = "-1.5,0\n0,0.5\n0.25,-0.125\n2,1\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def array(x, density):
    return xr.DataArray(density, {"x": x}, "x")


def read(tmp_path, content):
    (tmp_path / "u.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "u.csv")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "x,density\n" + CLEAN,
        "2024 tracer profile\n\nx (m),u0\n" + CLEAN,
        "sep=;\nx;Dichte\n;\n" + SEMICOLONS,
        "Profile of run 3\nx u\n" + SEMICOLONS.replace(";", "   "),
        SEMICOLONS.replace(";", "\t"),
        CLEAN.replace(",", " , ").replace("-", "−"),
        CLEAN.replace("\n", ",,\r\n"),
        CLEAN.replace("\n", " # a note\r"),
        "# x, u\n" + CLEAN.replace("0.25", "2.5D-1"),
        '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
        "".join(reversed(CLEAN.splitlines(keepends=True))),
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("x;Größe\n" + SEMICOLONS).encode("cp1252"),
    ],
)
def test_every_spelling_gives_the_same_table(tmp_path, content):
    assert read(tmp_path, content) == read_table(array(X, DENSITY))


@pytest.mark.parametrize(
    "first",
    ["-2,nan", "nan,nan", "-2,", ",1", "-2;1", "-2 1", "O.5,1", "-2m,1kg", "#N/A,1", "-2,1,7"],
)
def test_a_damaged_first_row_is_no_header(tmp_path, first):
    with pytest.raises(InputError, match="line 2: "):
        read(tmp_path, f"x,u\n{first}\n{CLEAN}")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "2,3\n", "line 5: x = 2.0 is repeated"),
        (CLEAN + "1,3\n", "line 5: .* out of order"),
        (CLEAN + "3,1e999\n", "line 5: density is inf"),
        (CLEAN + "Total,3\n", "line 5: 'Total'"),
        ("0,5,1,5\n1,5,2,5\n", "line 1: .* semicolon"),
        ("0;1\n1,000;2\n", "line 2: .* thousands"),
        ("0;1\n1.000;2\n", "line 2: .* thousands"),
        ("0;0,5\n1.000;2,5\n", "line 2: .* mixes"),
        ("density,x\n" + CLEAN, "line 1: x is the second"),
        ("x,u\n", "has 0 points"),
        ("0,1\n", "has 1 point;"),
        (b"PK\x03\x04", "save the table as CSV"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path, content)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("no/such.csv", "check the path"),
        ([1, 2], "is a list"),
        (xr.DataArray([1, 2], dims="x"), "with its coordinate"),
        (array([0, 1], [1, np.nan]), "index 1: density is nan"),
        (array([0, 1], [1, 1j]), "real numbers"),
        (array(np.arange(MOST_POINTS + 1), np.ones(MOST_POINTS + 1)), "give from 2 to"),
    ],
)
def test_other_sources_are_checked(source, words):
    with pytest.raises(InputError, match=words):
        read_table(source)
