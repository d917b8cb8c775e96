"""Run as a script, it starts `tracking.worker` from this release's files.

`gmrfbench` may be an older commit in that process, so the worker cannot be imported through it.
"""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

if __name__ == "__main__":
    tracking = ModuleType("gmrfbench_own_tracking")
    tracking.__path__ = [str(Path(__file__).parents[1] / "tracking")]
    sys.modules[tracking.__name__] = tracking
    import_module(f"{tracking.__name__}.worker").serve(package=sys.argv[1])
