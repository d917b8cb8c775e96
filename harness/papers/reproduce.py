"""Computes the curves and the verdicts, and writes them out."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.params import SEED
from gmrfbench.files.output_folder import PAGE_MARK, OutputFolder, Writer, holds
from gmrfbench.files.writer import write_csv, write_text
from gmrfbench.papers import curves
from gmrfbench.papers import figures as draw
from gmrfbench.papers.budget_claims import budget_claims
from gmrfbench.papers.exponent_claims import exponent_claims
from gmrfbench.papers.forest_claims import forest_claims
from gmrfbench.papers.geometry_claims import geometry_claims
from gmrfbench.papers.lattice_claims import lattice_claims
from gmrfbench.plots.pages import render_page
from gmrfbench.plots.style import is_own_picture, save

PAGE = "papers.html"
FORMAT = 1  # of every CSV file written here

_FIGURES = ("ats-fig6", "spy-fig2", "spy-fig3")
_TABLES = [f"{name}.csv" for name in ("claims", *_FIGURES)]
_PICTURES = [f"{name}.{form}" for name in _FIGURES for form in ("png", "svg")]


@checks_keywords
def reproduce(out: str | os.PathLike[str], *, seed: int = 0) -> pd.DataFrame:
    """Draw both papers' figures, and check their claims against computed numbers.

    Args:
        out: The folder for `papers.html`, `claims.csv`, and each figure as PNG, SVG and CSV.
        seed: The seed of the claims that are checked by simulation.

    Returns:
        A row for each claim: `id`, `paper`, `where`, `claim`, `holds`, `evidence` and `remark`.
    """
    rng = np.random.default_rng(SEED.whole(named("seed"), seed))
    output = OutputFolder(Path(out), Writer("reproduce", _unlisted), [PAGE, *_TABLES, *_PICTURES])
    exponents, rates = curves.exponent_curves(), curves.rate_curves()
    budgets = curves.budget_curves()
    checked = {
        "ATS": chain(forest_claims(rng), geometry_claims(rng), exponent_claims(exponents)),
        "SPY": chain(lattice_claims(rates), budget_claims(budgets)),
    }
    claims = pd.DataFrame(
        {
            "id": f"{paper.lower()}-{claim.key}",
            "paper": paper,
            "where": claim.where,
            "claim": claim.statement,
            "holds": claim.finding.holds,
            "evidence": claim.finding.evidence,
            "remark": claim.remark,
        }
        for paper, found in checked.items()
        for claim in found
    )
    tables = dict(zip(_FIGURES, (exponents, rates, budgets), strict=True))
    drawn = draw.exponent_figure(exponents), draw.rate_figure(rates), draw.budget_figure(budgets)
    figures = dict(zip(_FIGURES, drawn, strict=True))
    page = render_page(
        __package__, PAGE, claims=claims.to_dict("records"), figures=figures, seed=seed
    )
    with output.filling() as folder:
        for name, table in {**tables, "claims": claims}.items():
            write_csv(table.assign(format=FORMAT), folder / f"{name}.csv")
        for picture in _PICTURES:
            save(figures[Path(picture).stem], folder / picture)
        write_text(page, folder / PAGE)
    return claims


def _unlisted(folder: Path) -> Iterator[Path]:
    if holds(folder / PAGE, PAGE_MARK):
        yield folder / PAGE
    yield from filter(is_own_picture, (folder / name for name in _PICTURES))
    yield from filter(_is_own_table, (folder / name for name in _TABLES))


def _is_own_table(path: Path) -> bool:
    lines = path.read_bytes().splitlines() if path.is_file() else []
    return len(lines) > 1 and lines[0].endswith(b",format") and lines[-1].endswith(b",1")
