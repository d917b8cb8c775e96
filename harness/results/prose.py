"""Cases as a paper names them: in words, with their parameters and units."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import pandas as pd

from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.registry import parse
from gmrfbench.results.schema import BACKGROUND, OWN_LAYOUT, PLUGIN_COLUMNS
from gmrfbench.results.wording import has_the_truths_graph, is_blank

# Any other plugin is called by its name and its kind, as in "exponential correlation".
_NAMES = {
    ("process", OWN_LAYOUT): "a fixed layout",
    ("process", "poisson"): "Poisson process",
    ("process", "lattice"): "square lattice",
    ("process", "jittered"): "jittered lattice",
    ("process", "hardcore"): "hard-core process",
    ("process", "thomas"): "Thomas cluster process",
    ("graph", "nng"): "nearest-neighbour graph",
    ("graph", "mst"): "minimum spanning tree",
    ("graph", "knn"): "k-nearest-neighbour graph",
    ("graph", "radius"): "fixed-radius graph",
    ("graph", "relative"): "relative neighbourhood graph",
    ("graph", "gabriel"): "Gabriel graph",
    ("graph", "delaunay"): "Delaunay graph",
    ("graph", "grid"): "lattice graph",
    ("correlation", "bessel"): "Bessel correlation",
    ("correlation", "matern"): "Matérn correlation",
    ("correlation", "gaussian"): "Gaussian correlation",
    ("field", SELECTION): "covariance selection",
    ("field", "vecchia"): "Vecchia field",
    ("field", "spde"): "SPDE field",
    ("measure", "kl"): "Kullback-Leibler divergence",
    ("measure", "reverse-kl"): "reverse Kullback-Leibler divergence",
    ("measure", "mi"): "mutual information",
    ("measure", "bhattacharyya"): "Bhattacharyya distance",
    ("measure", "chernoff"): "Chernoff information",
}
_SETTINGS = {
    "data": "data set {}",
    "n": "{:,.0f} sensors",
    "window": "{} window",
    "anisotropy": "anisotropy {}",
    "background": "background of {}",
    "background_db": "background at {:g} dB",
    "noise_scale": "noise scaled by {}",
    "variance_ratio": "direct observation with variance ratio {:g}",
    "snr_db": "SNR {:g} dB",
    "false_alarm": "false-alarm probability {:g}",
    "truth": "truth: {}",
    "truth_correlation": "true {}",
}
_LACKING = {"background": "no background", "noise_scale": "equal noise"}
_HEADINGS = {
    "data": "data set",
    "n": "sensors",
    "snr_db": "SNR (dB)",
    "background_db": "background over noise (dB)",
    "false_alarm": "false-alarm probability",
    "truth": "true field",
    "truth_correlation": "true correlation",
}


def heading(column: str) -> str:
    """Return what a column of the model is called on an axis, with its unit."""
    return _HEADINGS.get(column, column.replace("_", " "))


def plugin_name(kind: str, name: str) -> str:
    """Return a plugin's name in words."""
    return _NAMES.get((kind, name), f"{name} {kind}")


def plugin_in_words(rows: pd.DataFrame, column: str) -> str:
    """Name the plugin that some rows share, with each parameter in which they agree."""
    pairs = dict.fromkeys(zip(rows[column], rows["resolved"], strict=True))
    first, *others = (parameters(column, label, resolved) for label, resolved in pairs)
    common = [pair for pair in first if all(pair in other for other in others)]
    name = parse(rows[column].iloc[0])[0]
    return _with_parameters(plugin_name(PLUGIN_COLUMNS[column], name), common)


def detector_in_words(rows: pd.DataFrame) -> str:
    """Name the field and the graph that some rows share."""
    first = rows.iloc[0]
    columns = [column for column in ("field", "graph") if first[column] not in ("", SELECTION)]
    joint = ", with the truth on the " if has_the_truths_graph(first.to_dict()) else " on the "
    return joint.join(plugin_in_words(rows, column) for column in columns)


def fitted(selector: str, *, in_words: bool) -> str:
    """Name a fitted correlation, with only the digits that a reader needs."""
    name, given = parse(selector)
    rounded = {key: _rounded(value, 3) for key, value in given.items()}
    if in_words:
        return _with_parameters(plugin_name("correlation", name), rounded.items())
    return f"{name}:{','.join(map('='.join, rounded.items()))}".removesuffix(":")


@lru_cache(maxsize=4096)
def parameters(column: str, label: str, resolved: str) -> tuple[tuple[str, str], ...]:
    """Return a plugin's parameters in one case, with those that were left to their defaults."""
    name, given = parse(label)
    prefix = BACKGROUND if column == "background" else ""
    matches = [
        spelt_out
        for other, spelt_out in map(parse, resolved.split())
        if other == prefix + name and given.items() <= spelt_out.items()
    ]
    if not matches:
        return tuple(given.items())
    # The truth is listed after the model, and may be the same plugin.
    return tuple(matches[-1 if column.startswith("truth") else 0].items())


def setting(rows: pd.DataFrame, columns: Iterable[str]) -> str:
    """Say what some rows share in these columns."""
    phrases = []
    for column in columns:
        cell = rows[column].iloc[0]
        if is_blank(cell) or (column, cell) == ("field", SELECTION):
            continue
        if (column, cell) == ("n", float("inf")):
            phrases.append("infinitely many sensors")
            continue
        if column == "n" and (rows["nodes"].dropna() != cell).any():
            phrases.append(f"about {cell:,.0f} sensors")
            continue
        usual = "{}" if isinstance(cell, str) else f"{heading(column)} {{:g}}"
        shown = plugin_in_words(rows, column) if column in PLUGIN_COLUMNS else cell
        phrases.append(_SETTINGS.get(column, usual).format(shown))
    return "; ".join(phrases)


def setting_among_others(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    """The same for columns in which other settings differ, so that what it lacks is said too."""
    lacking = [_LACKING[c] for c in columns if c in _LACKING and is_blank(rows[c].iloc[0])]
    return "; ".join(filter(None, [setting(rows, columns), *lacking]))


def span(rows: pd.DataFrame, column: str) -> str:
    """Say which values of a column some rows cover."""
    cells = rows[column]
    if not pd.api.types.is_float_dtype(cells):
        return f"the {heading(column)}s of the study"
    if cells.min() == cells.max():
        return f"{heading(column)} {cells.min():,g}"
    return f"{heading(column)} from {cells.min():,g} to {cells.max():,g}"


def energy_in_words(rows: pd.DataFrame) -> str:
    """Say what `fusion_energy` is, in a sentence that lacks its stop. Some row must have one."""
    row = rows.dropna(subset="fusion_energy").iloc[0]
    return (
        "The energy of fusion is that of one sensor under direct observation, at "
        f"{row['E0']:g} d^{row['nu']:g} for a hop of length d"
    )


def held_fixed(rows: pd.DataFrame, columns: Iterable[str]) -> str:
    """Return the sentence of a caption that says what does not vary."""
    shared = setting(rows, columns)
    return f"Held fixed: {shared}." if shared else ""


def capitalised(text: str) -> str:
    """Begin a sentence, and leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def _with_parameters(name: str, pairs: Iterable[tuple[str, str]]) -> str:
    listed = ", ".join(f"{key} = {_rounded(value, 6)}" for key, value in pairs)
    return f"{name} ({listed})" if listed else name


def _rounded(value: str, digits: int) -> str:
    try:
        return f"{float(value):.{digits}g}"
    except ValueError:
        return value
