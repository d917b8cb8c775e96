"""The whole model that a user gives to the Neyman-Pearson detector."""

from dataclasses import replace

import numpy as np

from gmrfbench.contracts import Correlation, Floats, InputError, Param
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.readings.decision import Known
from gmrfbench.readings.fit_input import checked_scale
from gmrfbench.readings.source import Source
from gmrfbench.readings.summary import dropped
from gmrfbench.registry import Selector
from gmrfbench.registry import correlation as choose_correlation


def known_of(
    correlation: Correlation,
    *,
    mean: float | None,
    noise_sd: float | None,
    snr_db: float | None,
    variance_ratio: float | None,
    field: Selector | None,
    background: Selector | None,
    background_db: float | None,
    noise_scale: object,
) -> Known | None:
    """Return None if the model is to be fitted, and refuse one that is given only in part."""
    if background is None and background_db is not None:
        raise InputError(
            f"{named('background_db')} is the power of a {named('background')}; give one"
        )
    extras = {"background": background, "noise_scale": noise_scale, "field": field}
    extra = next((name for name, given in extras.items() if given is not None), None)
    if extra is None and mean is None and noise_sd is None and variance_ratio is None:
        return None
    missing = _open_lengths("correlation", correlation)
    if background is not None:
        missing += _open_lengths("background", choose_correlation(background))
    if mean is None:
        missing.append(named("mean"))
    if noise_sd is None:
        missing.append(named("noise_sd"))
    if snr_db is None and variance_ratio is None:
        missing.append(f"{named('snr_db')} or {named('variance_ratio')}")
    if missing:
        raise _incomplete(missing, extra)
    return Known(
        Param(default=0).check(named("mean"), mean), POSITIVE.check(named("noise_sd"), noise_sd)
    )


def _open_lengths(name: str, correlation: Correlation) -> list[str]:
    return [
        f"{key} in {named(name)}"
        for key, param in correlation.plugin.params.items()
        if param.length_power and key not in correlation.given
    ]


def _incomplete(missing: list[str], extra: str | None) -> InputError:
    needs = f"the Neyman-Pearson detector needs the whole model: give {', '.join(missing)}"
    if extra is None:
        return InputError(needs)
    fit = spelt(python="`gb.fit`", shell="`fit`")
    monitor = spelt(python="`gb.monitor`", shell="`monitor`")
    instead = f"{fit} takes it too, and estimates the rest"
    if extra == "background":
        instead = f"{fit} estimates a background from usual readings, and {monitor} watches a log"
    return InputError(f"the test by permutations cannot use {named(extra)}, and {needs}; {instead}")


def with_noise_scale(source: Source) -> tuple[Source, Floats | None]:
    """Return the scale that was read, if any. A sensor that has none loses its readings."""
    if not source.others:
        return source, None
    (column,) = source.others
    lacking = np.isnan(column.values)
    if lacking.all():
        raise InputError(f"no sensor has a value of {column.name}")
    scale = np.where(lacking, 1.0, checked_scale(column, source, ~lacking))
    if lacking.any():
        is_of_log = source.timeline is not None
        note = dropped(source.layout, np.flatnonzero(lacking), column.name, is_of_log)
        columns = [
            replace(each, values=np.where(lacking, np.nan, each.values), withheld=lacking)
            for each in source.columns
        ]
        source = replace(source, columns=columns, notes=(*source.notes, note))
    return source, scale
