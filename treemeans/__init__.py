"""Exact, certified statistics in the BHV space of phylogenetic trees.

The public interface is the names in ``__all__`` here and in the subpackages listed there.
"""

import lazy_loader

from treemeans import pickles

__version__ = "0.2.0"

# The exports are listed in __init__.pyi. They load on first use, so that `treemeans --help` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

pickles.serve_old_paths()
