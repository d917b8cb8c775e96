"""What `plan` and `density` take from a stored fit: the shape of its field, but not its SNR."""

from typing import Any

from gmrfbench.contracts.notes import WARNING
from gmrfbench.readings.lending import Loan
from gmrfbench.readings.stored_model import StoredModel


def borrowed_shape(model: StoredModel, given: dict[str, Any], *, with_graph: bool) -> Loan:
    """Fill the correlation, the anisotropy and, if it is wanted, the graph."""
    loan = Loan(model, given)
    loan.offer_shape()
    if with_graph:
        loan.offer_graph(on_its_sensors=False)
    if model.background is not None:
        loan.remarks.append(
            f"{WARNING}the background of {model.source} is left out, since a design knows only "
            "noise; `power` takes it on the planned sensors"
        )
    return loan
