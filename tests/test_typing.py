"""What users' type checkers see."""

from helpers import run_python

USER = """
import persistence_line as pl
reveal_type(pl.Stream().update([1.0]))
reveal_type(pl.Stream(return_indices=True).pending())
reveal_type(pl.PeakStream(1).update([1.0]))
"""


def test_streams_have_exact_types(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    printed = run_python(
        "-m", "mypy", "--cache-dir", tmp_path, "--follow-imports=silent", tmp_path / "user.py"
    )
    types = [line.split('"')[1].replace("builtins.", "") for line in printed.splitlines()[:3]]
    assert [kind.partition("[")[0] for kind in types] == ["numpy.ndarray", "tuple", "tuple"]
    assert ["floating" in kind for kind in types] == [True] * 3
