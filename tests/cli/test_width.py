"""Output fits the terminal, and counts agree with their nouns."""

import os
import re
import termios

import pytest

from fracsweep.cli import main, screen, table

NAME = "mean_distance_" + "far_" * 10 + "away"
PLUGIN = f"""import fracsweep as fs
@fs.per_walker
def {NAME}(walkers):
    return abs(walkers.position)
"""
SWEEPS = [
    "alpha=1.2,1.9 theta=0,0.5 beta=0.75,1 h=0.2,0.1",
    "alpha=1.5 left_wall=-1,-2 right_wall=1 boundary=absorbing,reflecting h=0.2",
    "alpha=1.5 beta=0.5 stepper=implicit,l1,bdf2 tau_ratio=0.5,1 h=0.2",
    f"alpha=1.5 h=0.2,0.1 --plugin mine.py measures={NAME}",
]


@pytest.fixture(autouse=True)
def narrow(monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)


def too_long(text, width=80):
    return [line for line in text.splitlines() if len(line) > width]


@pytest.fixture
def said(cli, client, monkeypatch):
    """All that a command prints. It runs on the tests' cluster."""
    from fracsweep.cluster import connect

    real = connect.connect
    monkeypatch.setattr(connect, "connect", lambda options, *_: real(options, client))
    return lambda words: "".join(cli(*words.split())[1:])


@pytest.mark.parametrize("sweep", SWEEPS)
def test_every_command_fits(said, sweep):
    words = f"{sweep} walkers=200 out=a.zarr"
    texts = [said(f"plan {words}"), said(f"run {words}"), said("status a.zarr")]
    assert "0 pending, 0 failed" in texts[1] and "_error" in texts[1]
    assert not too_long("".join([*texts, said("verify a.zarr")]))


def test_help_errors_and_the_template_fit(said, capsys):
    for command in ("", "run", "plan", "status", "report", "merge", "publish", "verify"):
        with pytest.raises(SystemExit):
            main([*command.split(), "--help"])
        assert not too_long(capsys.readouterr().out)
    assert not too_long(said("run alpha=1.5 theta=0.6") + said("publish a.zarr --out b"))


def test_one_of_a_thing_is_singular(said):
    words = "alpha=1.5 walkers=0 tau=0.003 out=a.zarr"
    commands = [f"plan {words}", f"run {words}", "status a.zarr", "verify a.zarr --recompute 1"]
    text = "".join(map(said, commands))
    assert "1 case:" in text and "1 worker " in text and "1 of 1 case is" in text
    assert not re.search(r"\b1 (cases|workers)", text)


@pytest.mark.parametrize("width", [30, 50, 80, 400])
@pytest.mark.parametrize("count", [1, 9])
def test_a_table_loses_no_value(width, count):
    labels = [[f"label{i}", f"a{i}", f"b{i}"] for i in range(count)] + [["same", "s", "s"]]
    values = [["x" * 12 * i + "y", f"1.{i}1e-05", f"2.{i}2e-05"] for i in range(9)]
    text = "\n".join(table.lines(labels, values, width))
    assert not too_long(text, width) and "same" in text
    assert {cell for column in labels[:-1] + values for cell in column[1:]} <= set(text.split())


def test_the_width_is_the_terminals_and_a_file_has_none(monkeypatch, tmp_path):
    monkeypatch.delenv("COLUMNS")
    main_end, other_end = os.openpty()
    with open(main_end), open(other_end, "w") as terminal, open(tmp_path / "log", "w") as log:
        termios.tcsetwinsize(terminal, (24, 72))
        assert (screen.width(terminal), screen.width(log)) == (72, None)
