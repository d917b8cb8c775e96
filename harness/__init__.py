"""Detect Gauss-Markov random fields with sensor networks, and benchmark the models.

`__init__.pyi` lists the public names; submodules are not public. Each name loads on first use,
so that importing the package costs nothing.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
