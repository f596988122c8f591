"""The scripts and lessons in examples/, the docs' figures, and the package without its extras."""

import importlib
import re

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from helpers import TESTS, assert_same_rows, run_python, signals
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from nbclient import NotebookClient

import persistence_line as pl

EXAMPLES, DOCS = TESTS.parent / "examples", TESTS.parent / "docs"
LESSONS = EXAMPLES / "lessons"

with pytest.MonkeyPatch.context() as patch:  # the lessons' modules import each other by name
    patch.syspath_prepend(LESSONS)
    walkthrough = importlib.import_module("walkthrough")
    walkthrough_two_functions = importlib.import_module("walkthrough_two_functions")

VALUES = st.integers(0, 7).map(float)  # few, so that there are ties
SIGNALS = signals().map(list) | st.permutations(range(14))
SHORT_PAIRS = st.lists(st.tuples(VALUES, VALUES), max_size=8) | st.lists(
    st.tuples(VALUES, VALUES), min_size=12, max_size=24
)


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


def test_every_picture_of_the_manual_is_drawn(tmp_path):
    run_python(DOCS / "figures.py", tmp_path)
    drawn = {path.name: imread(path).shape for path in tmp_path.iterdir()}
    assert drawn == {path.name: imread(path).shape for path in DOCS.glob("*.png")}


@given(x=SIGNALS)
def test_the_stack_of_the_lessons(x):
    steps, residue = walkthrough.reduce(x, range(len(x)))
    closing, left = walkthrough.close_ends(x, residue)
    assert left == ([np.argmin(x)] if x else [])
    assert_same_rows(walkthrough.bars(x, steps + closing, left), pl.diagram(x))


@given(x=SIGNALS)
def test_the_circle_of_the_lessons(x):
    steps, residue = walkthrough.reduce(x, range(len(x)))
    closing, left = walkthrough.close_junction(x, residue)
    assert_same_rows(walkthrough.bars(x, steps + closing, left), pl.diagram(x, periodic=True))
    loop = [(x[i], np.inf) for i in walkthrough.rising(x, left)[-1:]]
    assert_same_rows(loop, pl.diagram(x, periodic=True, dimension=1))


@given(x=SIGNALS, size=st.integers(1, 8))
def test_the_segments_of_the_lessons(x, size):
    apart, residues = walkthrough.reduce_segments(x, size)
    joining, residue = walkthrough.reduce(x, residues)
    assert residue == walkthrough.reduce(x, range(len(x)))[1]
    closing, left = walkthrough.close_ends(x, residue)
    assert_same_rows(walkthrough.bars(x, apart + joining + closing, left), pl.diagram(x))


@given(samples=SHORT_PAIRS)
def test_the_normalization_of_the_lessons(samples):
    f, g = [min(pair) for pair in samples], [max(pair) for pair in samples]
    image = pl.image_diagram(f, g)
    moves, raised, lowered = walkthrough_two_functions.normalize(f, g)
    for move in moves:
        assert_same_rows(pl.image_diagram(move.f, move.g), image)
    for signal in (raised, lowered, walkthrough_two_functions.sweep(f, g)):
        assert_same_rows(pl.diagram(signal), image)


@given(samples=SHORT_PAIRS)
def test_the_matching_of_the_lessons(samples):
    x, y = [pair[0] for pair in samples], [pair[1] for pair in samples]
    drawn = [(m.x_pick, m.y_pick) for m in walkthrough_two_functions.meetings(x, y) if m.is_match]
    matching = pl.betti_matching(x, y)
    assert_same_rows(drawn, np.column_stack([matching.x_matched[:, 0], matching.y_matched[:, 0]]))


ONLY_THE_PLOT_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["dask", "gudhi", "pandas", "sklearn", "statsmodels"]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(LESSONS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_draws_and_its_answers_hold(path, monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    notebook, is_first = nbformat.read(path, as_version=4), path.name.startswith("1_")
    cells = [nbformat.v4.new_code_cell(ONLY_THE_PLOT_EXTRA)] * is_first
    for cell in notebook.cells:
        if "<details>" in cell.source:
            assert cells[-1].cell_type == "code" and "# Your work" in cells[-1].source
            (answer,) = re.findall(r"```python\n(.*?)```", cell.source, re.DOTALL)
            cell = nbformat.v4.new_code_cell(answer)
        cells.append(cell)
    assert sum("# Your work" in cell.source for cell in cells) >= 2
    notebook.cells, folder = cells, tmp_path if is_first else LESSONS
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3


SIGNAL = "[60, 30, 45, 70, 40, 55, 10, 65, 35, 90, 20, 50]"
ZIGZAG = "[10, 90, 15, 85, 20, 80, 25, 75, 30, 70, 35, 65]"
# A lesson, a piece of its code, and what a student may put in its place.
EXPERIMENTS = [
    (1, "default_rng(0), 0.04", ["default_rng(0), 0.005", "default_rng(0), 0.3"]),
    (1, "[2, 3.5, 4.5, 6, 7.5]", ["[0, 2, 3.5, 4.5, 6, 9]"]),
    (2, SIGNAL, ["[10, 80, 20, 70, 30, 60, 40, 75]", "[4]"]),
    (3, '(noisy, method="noise")', ['(noisy, method="auto")']),
    (4, "0.8 * x - 5, 1.2 * x + 5", ["x - 200, x + 200"]),
    (5, ZIGZAG, [ZIGZAG + "[::-1]", ZIGZAG + "[:8]"]),
    (5, "[7, 3, 12, 5, 10]", ["[7, 3, 12]"]),
    (6, "0.9 * mean", ["0.3 * mean"]),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "old", "new"),
    [(number, old, new) for number, old, others in EXPERIMENTS for new in others],
)
def test_a_lesson_runs_with_other_values(number, old, new, monkeypatch):
    monkeypatch.syspath_prepend(LESSONS)
    (path,) = LESSONS.glob(f"{number}_*.ipynb")
    cells = nbformat.read(path, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert old in code
    try:
        exec(code.replace(old, new), {})
    finally:
        plt.close("all")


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
