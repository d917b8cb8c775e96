"""Values, loss, time and error of every combination."""

import os

from .asv_suite import combination_jobs, namespace
from .combinations import cases_with, loaded

# Not `--bench`: asv's site would still show an empty plot for each of these thousands.
if os.environ.get("GMRFBENCH_SUITE") != "quick":
    globals().update(namespace(__name__, combination_jobs(cases_with(loaded(), loaded()))))
