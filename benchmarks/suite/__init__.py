"""The asv suite. See docs/tracking.md."""

from pathlib import Path

# Every commit must be measured in the same way. So the measuring code joins this package from the
# working tree, while `gmrfbench` is whichever commit is installed.
__path__.append(str(Path(__file__).parents[2] / "harness" / "tracking"))
