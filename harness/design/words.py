"""Phrases that the designs share."""

from gmrfbench.contracts import Layout


def sensor_named(layout: Layout, sensor: int) -> str:
    """Return "row 3", with the sensor's id if it has one."""
    row = sensor if layout.rows is None else layout.rows[sensor]
    return f"row {row}" if layout.ids is None else f"row {row} (id {layout.ids[sensor]})"


def unit_of(layout: Layout) -> str:
    """Say what lengths are measured in."""
    return "in km" if layout.space == "sphere" else "in the unit of the coordinates"
