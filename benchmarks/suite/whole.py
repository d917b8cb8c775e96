"""Time and error of every combination of process, graph, correlation and measure."""

import os

from .asv_suite import combination_job, namespace
from .combinations import every_combination, names

# Not `--bench`: asv's site would still show an empty plot for each of these thousands.
if os.environ.get("GMRFBENCH_SUITE") != "quick":
    _jobs = [combination_job(combination, names("measure")) for combination in every_combination()]
    globals().update(namespace(__name__, _jobs))
