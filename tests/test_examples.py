"""The scripts and notebooks in examples/, and the package without its extras."""

import runpy

import nbformat
import numpy as np
import pytest
from helpers import TESTS, assert_same_rows, run_python, signals
from hypothesis import given
from matplotlib.image import imread
from nbclient import NotebookClient

import persistence_line as pl

EXAMPLES, DOCS = TESTS.parent / "examples", TESTS.parent / "docs"


def test_quickstart_on_its_default_recording():
    printed = run_python(EXAMPLES / "quickstart.py")
    assert "1475 valleys in 12000 samples" in printed
    assert "1476 peaks" in printed
    assert len(printed.splitlines()) == 2 * (3 + 5)  # a blank line, two headings and five bars


def test_quickstart_on_a_file(tmp_path):
    np.save(tmp_path / "x.npy", np.int8([-100, 100, -90, 120]))
    rows = [
        line.split()
        for line in run_python(EXAMPLES / "quickstart.py", tmp_path / "x.npy").splitlines()
    ]
    assert ["-90", "2", "100", "1", "190"] in rows


@pytest.mark.parametrize(
    "content", [None, b"", b"1,2,3\n4,5,6\n", np.zeros((2, 2)), np.ones(2) * 1j]
)
def test_quickstart_explains_a_bad_file(tmp_path, content):
    path = tmp_path / "x.npy"
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif content is not None:
        np.save(path, content)
    with pytest.raises(AssertionError, match="^Cannot use .*x.npy as a 1-D .npy signal"):
        run_python(EXAMPLES / "quickstart.py", path)


def test_dask_on_a_memory_mapped_file(tmp_path):
    x = np.random.default_rng(0).standard_normal(2_500_000).cumsum()
    np.save(tmp_path / "x.npy", x)
    printed = run_python(EXAMPLES / "dask_memmap.py", tmp_path / "x.npy")
    assert "100% Completed" in printed
    assert f"{len(pl.diagram(x, min_persistence=100))} bars" in printed


def test_the_picture_of_the_readme(tmp_path):
    run_python(EXAMPLES / "overview.py", tmp_path / "overview.png")
    assert imread(tmp_path / "overview.png").shape == imread(DOCS / "overview.png").shape


@pytest.fixture(scope="module")
def walkthrough():
    return runpy.run_path(str(EXAMPLES / "walkthrough.py"))


@given(x=signals())
def test_the_walkthrough_finds_the_diagram(walkthrough, x):
    assert_same_rows(walkthrough["diagram"](x), pl.diagram(x))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_draws(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": EXAMPLES}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3


WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["dask", "joblib", "matplotlib", "pandas", "sklearn"]))
import persistence_line as pl
print(len(pl.diagram([0, 2, 1, 3])))
for extra in ("dask", "plot", "sklearn"):
    try:
        __import__("persistence_line." + extra)
    except ImportError as error:
        print(f'pip install ".[{extra}]"' in str(error))
"""


def test_a_missing_extra_is_named_and_never_needed():
    assert run_python("-c", WITHOUT_EXTRAS).split() == ["2", "True", "True", "True"]
