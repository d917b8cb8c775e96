"""The combinations that differ from the first paper's model in at most one plugin."""

from .asv_suite import combination_job, namespace
from .combinations import Combination, every_combination, names

_PAPER = Combination("poisson", "nng", "exponential")

_jobs = [
    combination_job(combination, names("measure"))
    for combination in every_combination()
    if sum(ours != theirs for ours, theirs in zip(combination, _PAPER, strict=True)) <= 1
]
globals().update(namespace(__name__, _jobs))
