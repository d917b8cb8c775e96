"""What the user chooses of a watch."""

from dataclasses import dataclass

from gmrfbench.contracts import Correlation


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The same settings and baseline give the same watch.

    run_length: the mean number of steps between false alarms, of all kinds together.
    log: whether the readings' natural logs are watched.
    correlation: that of the background. The parameters that it does not give are fitted.
    silent_after: the missed steps that make a station silent, if they are not to be learnt.
    """

    run_length: float
    log: bool
    correlation: Correlation
    silent_after: int | None
    seed: int
