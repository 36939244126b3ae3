"""Methods that find centres, written against the protocols of `treemeans.spaces`.

Most are reached through the `method` argument of the centres. Those named here can also be called on their own.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
