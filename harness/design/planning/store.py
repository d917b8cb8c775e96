"""The folder of a plan: its summary, its sensors, their routes and its picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gmrfbench.design.planning.result import Plan
from gmrfbench.design.routing.route import write_routes
from gmrfbench.files import export
from gmrfbench.files.json_form import plain
from gmrfbench.files.output_folder import OutputFolder, Writer
from gmrfbench.plots.style import save
from gmrfbench.readings.record import SENSORS, Record

RECORD = Record("plan", "plan.json", 1)
ROUTES, PICTURE = "routes.csv", "plan.png"
FILES = (RECORD.name, SENSORS, ROUTES, PICTURE)


def folder_for(path: Path, inputs: Sequence[object]) -> OutputFolder:
    """Check and make the folder. Every version that plans keeps a list of what it wrote."""
    return OutputFolder(path, Writer(RECORD.command, lambda _: ()), FILES, inputs)


def write(plan: Plan, folder: OutputFolder) -> None:
    """Fill it."""
    from gmrfbench.design.planning.figure import plan_figure

    radio = plan._traffic.radio
    costs = {"beta": plan._beta, "E0": radio.E0, "nu": radio.nu, "packet_cost": radio.packet_cost}
    values = {
        "is_sink": (np.arange(plan.sensors) == plan.sink).astype(np.int64),
        "energy": plan.sensing_energy / plan.sensors + plan._traffic.per_sensor(),
    }
    with folder.filling() as new:
        export.write_sensors(plan.layout, values, new / SENSORS)
        write_routes(plan._traffic, new / ROUTES)
        RECORD.write(plain(plan) | costs | {"crs": plan.layout.crs}, new)
        save(plan_figure(plan), new / PICTURE)
