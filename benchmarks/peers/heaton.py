"""The temperatures of Heaton and others (2019), gaps to judge them on, and their scores."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import spatial, stats

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
ABSENT = f"\nSkipped: the public data files are not in {DATA}."
COLUMNS, ROWS = 500, 300
Z_95 = stats.norm.ppf(0.975)


@dataclass
class Split:
    """Readings to fit, and others to predict. Positions are plain degrees, as in the contest."""

    points: np.ndarray
    values: np.ndarray
    sites: np.ndarray
    truth: np.ndarray

    def scores(self, mean, sd):
        """Return the RMSE, the CRPS and the coverage of the 95% intervals, as cells of a table."""
        z = (self.truth - mean) / sd
        crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
        return f"{self.rmse(mean):.3f}", f"{crps.mean():.3f}", f"{np.mean(abs(z) < Z_95):.1%}"

    def rmse(self, mean):
        return np.sqrt(np.mean((self.truth - mean) ** 2))


def simulated():
    table = pd.read_csv(DATA / "heaton_simulated.csv")
    points, seen = table[["Lon", "Lat"]].to_numpy(), table.MaskTemp.notna().to_numpy()
    return Split(
        points[seen],
        table.MaskTemp.to_numpy()[seen],
        points[~seen],
        table.TrueTemp.to_numpy()[~seen],
    )


@dataclass
class Satellite:
    """The pixels that have a reading, and the column and row of each."""

    points: np.ndarray
    values: np.ndarray
    cells: np.ndarray

    @classmethod
    def read(cls):
        table = pd.read_csv(DATA / "heaton_satellite.csv")
        points = table[["Lon", "Lat"]].to_numpy()
        steps = np.ptp(points, axis=0) / (COLUMNS - 1, ROWS - 1)
        cells = (points - points.min(axis=0)) / steps
        assert np.allclose(cells, cells.round(), atol=0.01), "the pixels must span the grid"
        return cls(points, table.MaskTemp.to_numpy(), cells.round().astype(int))

    def clouds(self):
        missing = np.ones((COLUMNS, ROWS), bool)
        missing[*self.cells.T] = False
        return missing

    def held_out(self):
        """Return which pixels lie under the file's own clouds, mirrored from north to south."""
        return self.clouds()[:, ::-1][*self.cells.T]

    def split(self):
        cut = self.held_out()
        return Split(self.points[~cut], self.values[~cut], self.points[cut], self.values[cut])

    def depths(self):
        """Return the pixels to the nearest reading: from those held out, and from the clouds."""
        cut = self.held_out()
        return (
            spatial.KDTree(self.cells[~cut]).query(self.cells[cut])[0],
            spatial.KDTree(self.cells).query(np.argwhere(self.clouds()))[0],
        )
