"""Time and error of every combination of process, graph, correlation and measure."""

from .asv_suite import combination_job, namespace
from .combinations import every_combination, names

_jobs = [combination_job(combination, names("measure")) for combination in every_combination()]
globals().update(namespace(__name__, _jobs))
