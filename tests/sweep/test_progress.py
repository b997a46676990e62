"""What `fs.run` shows, in a real notebook and in a script."""

import os
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient import NotebookClient

import fracsweep as fs

STUDY = {"alpha": [1.2, 1.9], "theta": 0.5, "walkers": 100}  # the second is outside the diamond
CELLS = {
    "start": f"import fracsweep as fs; study = {STUDY}",
    "plan": "fs.plan(**study, out='a.zarr')",
    "run": "ds = fs.run(**study, out='a.zarr')",
    "again": "ds = fs.run(**study, out='a.zarr')",
    "quiet": "ds = fs.run(**study, out='b.zarr', progress=False)",
    "lattice": "fs.Lattice(fs.Equation(1.5), 0.1, left_wall=-1, stepper='l1', tau_ratio=0.5)",
}


class OwnKernel(AsyncKernelManager):
    """This very Python, whatever kernels the user has installed."""

    kernel_spec = KernelSpec(argv=[sys.executable, "-m", "ipykernel", "-f", "{connection_file}"])


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    kernel = OwnKernel(ip="127.0.0.1", connection_file=str(folder / "kernel.json"))
    env = os.environ | {"IPYTHONDIR": str(folder)}
    NotebookClient(book, kernel, timeout=120).execute(cwd=folder, env=env, cleanup_kc=True)
    return {name: cell.outputs for name, cell in zip(CELLS, book.cells, strict=True)}


def test_a_notebook_shows_progress_and_skipped_cases_in_one_output(outputs):
    (output,) = outputs["run"]
    for text in (output.data["text/plain"], output.data["text/html"]):
        assert "100%: 1/1 case on 1 worker," in text
        assert "1 skipped: case" in text and "diamond" in text
    assert '<progress value="1.000">' in output.data["text/html"]
    (output,) = outputs["again"]
    assert "0 to compute, 1 already in the store, 1 skipped" in output.data["text/plain"]
    assert not outputs["quiet"]


def test_a_plan_and_a_lattice_describe_themselves(outputs):
    plan, lattice = (outputs[name][0].data["text/plain"] for name in ("plan", "lattice"))
    assert all(word in plan for word in ("a.zarr", "1 to compute", "diamond", "CPU time", "Disk"))
    words = "h=0.1 scheme='grunwald' steps=20 tau=0.05 mu= left_wall=-1 stepper='l1' tau_ratio=0.5"
    assert all(word in lattice for word in words.split()) and "nan" not in lattice


@pytest.mark.parametrize("progress", [None, True, False])
def test_a_script_gets_nothing_on_stdout(run, capsys, caplog, progress):
    run(**STUDY, progress=progress)
    out, error = capsys.readouterr()
    assert not out
    assert ("1 skipped: case" in caplog.text) == (progress is None)
    assert ("1 skipped: case" in error and "1/1 case on 1 worker " in error) == (progress is True)


def test_progress_is_a_switch(run):
    with pytest.raises(fs.InputError, match="not a switch"):
        run(**STUDY, progress="no")
