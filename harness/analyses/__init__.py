"""Questions about a model: what a sensor tells, how many are needed, and what they would read."""

import lazy_loader

# `gb.sfcar` is looked up as an attribute of this package.
__getattr__, _, _ = lazy_loader.attach(__name__, ["sfcar"])
