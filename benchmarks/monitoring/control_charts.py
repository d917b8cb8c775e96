"""The usual ways to watch a network, as rivals: a chart for each station, and Hotelling's T²."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

SLACK = 0.5  # the textbook's, which suits a shift of one standard deviation


@dataclass(frozen=True)
class Rival:
    """It looks at forecast errors, or at plain deviations; and at each step alone, or by CUSUM."""

    is_hotelling: bool
    forecasts: bool
    sums: bool


class Chart:
    """A rival that has learnt the levels, the persistence and the covariance from a baseline."""

    def __init__(self, rival, baseline):
        self.rival, self.level = rival, np.nanmean(baseline, axis=0)
        before, after = baseline[:-1] - self.level, baseline[1:] - self.level
        is_pair = ~np.isnan(before * after)
        slope = before[is_pair] @ after[is_pair] / np.sum(before[is_pair] ** 2)
        self.share = slope if rival.forecasts else 0
        self.covariance = pd.DataFrame(self.errors(baseline)).cov().to_numpy()

    def errors(self, values):
        deviations = values - self.level
        if not self.rival.forecasts:
            return deviations[1:]
        return deviations[1:] - self.share * deviations[:-1]

    def scores(self, values):
        """Return standard normal scores for each step but the first, with NaN for a gap."""
        errors = self.errors(values)
        if not self.rival.is_hotelling:
            scores = errors / np.sqrt(np.diag(self.covariance))
            return np.hstack([scores, -scores])
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        tails = stats.chi2.sf([self.square(step) for step in errors], counts)
        return stats.norm.isf(np.maximum(tails, 1e-300))[:, None]

    def square(self, errors):
        here = ~np.isnan(errors)
        return errors[here] @ np.linalg.solve(self.covariance[here][:, here], errors[here])

    def alarms(self, scores, threshold):
        """Yield the steps at which it raises an alarm, and starts again."""
        if not self.rival.sums:
            yield from np.flatnonzero((scores >= threshold).any(axis=1))
            return
        heights = np.zeros(scores.shape[1])
        for step, increments in enumerate(np.nan_to_num(scores - SLACK)):
            heights = np.maximum(heights + increments, 0)
            if heights.max() >= threshold:
                heights[:] = 0
                yield step

    def threshold(self, scores, count):
        """Return the lowest one at which these scores raise no more than `count` alarms."""
        low, high = 0.0, 200.0
        for _ in range(14):
            middle = (low + high) / 2
            if sum(1 for _ in self.alarms(scores, middle)) > count:
                low = middle
            else:
                high = middle
        return high
