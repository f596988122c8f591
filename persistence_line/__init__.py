"""Exact persistent homology of 1-D signals, in linear time.

The modules `plot`, `sklearn` and `dask` need the extras of those names and their own import.
"""

__version__ = "0.2.0"  # before the imports, which put it in the names of the kernels

from . import _cycles, _diagrams, _features, _peaks, _shapes, _two_functions
from ._cycles import *  # noqa: F403
from ._diagrams import *  # noqa: F403
from ._features import *  # noqa: F403
from ._peaks import *  # noqa: F403
from ._precompile import precompile
from ._public import keep_released_paths, publish
from ._shapes import *  # noqa: F403
from ._two_functions import *  # noqa: F403

__all__ = ["precompile"]
__all__ += _cycles.__all__
__all__ += _diagrams.__all__
__all__ += _features.__all__
__all__ += _peaks.__all__
__all__ += _shapes.__all__
__all__ += _two_functions.__all__

publish(__name__)
keep_released_paths()
