"""What users' type checkers see."""

from helpers import run_python

USER = """
import persistence_line as pl
reveal_type(pl.Stream().update([1.0]))
reveal_type(pl.Stream(return_indices=True).pending())
reveal_type(pl.PeakStream(1).update([1.0]))

import numpy as np
yes, two, half = np.bool_(True), np.int32(2), np.float32(0.5)
pl.diagram([1.0], periodic=yes, top=two, workers=two, min_persistence=half)
pl.find_peaks([1.0], distance=two, width=(half, None), rel_height=half, valleys=yes, height=half)
pl.summary([1.0], window=two, axis=two, min_persistence=two)
pl.estimate_threshold([1.0], alpha=half)
pl.EditableSignal([1.0], superlevel=yes).replace(two, two, [half])
pl.PeakStream(half, distance=two).update(half)
pl.diagrams([[1]], top=two)[0].shape, pl.diagrams([[1]], sort=yes, return_indices=True)[1][0].shape
pl.wasserstein_distance([[0, 1]], [], order=two, internal_p=half)
pl.Stream(return_indices=yes), pl.image_diagram([1], [2], return_indices=yes)
"""


def test_streams_have_exact_types_and_options_take_numpy_scalars(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    printed = run_python(
        "-m", "mypy", "--cache-dir", tmp_path, "--follow-imports=silent", tmp_path / "user.py"
    )
    types = [line.split('"')[1].replace("builtins.", "") for line in printed.splitlines()[:3]]
    assert [kind.partition("[")[0] for kind in types] == ["numpy.ndarray", "tuple", "tuple"]
    assert ["floating" in kind for kind in types] == [True] * 3
