"""What `density` is asked."""

from dataclasses import dataclass

from gmrfbench.contracts import InputError, Measure
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import Routing


@dataclass(frozen=True)
class Question:
    """Which network on a square of side 2L gathers the most of a measure for this energy?"""

    measure: Measure
    energy: float
    L: float
    beta: float
    routing: Routing
    radio: Radio

    def too_small(self, least: float) -> InputError:
        """Return the refusal of an energy that leaves nothing for sensing."""
        return InputError(
            f"the energy {self.energy:g} is too small for any array: it must exceed {least:.6g}, "
            "which the cheapest spends on communication"
        )
