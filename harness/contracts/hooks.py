"""The pluggy hooks: each kind has one, which takes nothing and returns plugins of that kind.

A module of decorated functions implements them without saying so.
"""

from types import SimpleNamespace

import pluggy

from gmrfbench.contracts.kinds import KINDS

PROJECT = "gmrfbench"

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)

HOOKS = SimpleNamespace(**{kind.hook: _hookspec(lambda: None) for kind in KINDS.values()})
