"""The questions that users ask of a model or of their readings."""

import lazy_loader

# `gb.sfcar` is looked up as an attribute of this package.
__getattr__, _, _ = lazy_loader.attach(__name__, ["sfcar"])
