"""What it costs to send one number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout, Param
from gmrfbench.contracts.arguments import named

ENERGY = Param(default=1, low=1e-15, high=1e30)
BETA = Param(default=1, low=1e-15, high=1e15)

_COST = Param(default=1, low=0, high=1e15)
_NU = Param(default=2, low=1, high=10)
_MOST = 1e250  # for one hop, so that no sum overflows


@dataclass(frozen=True)
class Radio:
    """A hop of length d costs E0 d^nu + packet_cost."""

    E0: float = 1.0
    nu: float = 2.0
    packet_cost: float = 0.0

    @classmethod
    def of(cls, E0: object, nu: object, packet_cost: object = 0) -> Radio:
        """Check the user's numbers."""
        return cls(
            _COST.check(named("E0"), E0),
            _NU.check(named("nu"), nu),
            _COST.check(named("packet_cost"), packet_cost),
        )

    def __str__(self) -> str:
        fixed = f" + {self.packet_cost:g}" if self.packet_cost else ""
        return f"{self.E0:g} d^{self.nu:g}{fixed}"

    @property
    def always_relays(self) -> bool:
        """Whether any sensor in a hop's disc is worth a stop, so that paths lie in `gabriel`."""
        return self.nu >= 2 and self.packet_cost == 0

    def cost(self, lengths: Floats) -> Floats:
        """Return the energy of each hop."""
        with np.errstate(over="ignore"):
            spread = lengths**self.nu
        if spread.max(initial=0) > _MOST:
            raise InputError(
                f"a length of {lengths.max():.3g} to the power {self.nu:g} is too large; "
                "use a larger unit of length"
            )
        return np.asarray(self.E0 * spread + self.packet_cost)

    def weight(self, lengths: Floats) -> Floats:
        """Return what a search for paths adds up. A radio that costs nothing still has paths."""
        return (self if self.E0 or self.packet_cost else Radio(nu=self.nu)).cost(lengths)


def lengths_between(layout: Layout, some: Ints | slice, others: Ints | int) -> Floats:
    """Return the distances of pairs of sensors: wrapped on the torus, and along the sphere."""
    gaps = np.abs(layout.cartesian[some] - layout.cartesian[others])
    if layout.period is not None:
        gaps = np.minimum(gaps, layout.period - gaps)
    return layout.arcs(np.sqrt(np.einsum("ij,ij->i", gaps, gaps)))
