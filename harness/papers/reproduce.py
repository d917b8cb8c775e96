"""Computes the curves and the verdicts, and writes them out."""

from __future__ import annotations

import os
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.params import SEED
from gmrfbench.files.writer import write_csv, write_text
from gmrfbench.papers import curves
from gmrfbench.papers import figures as draw
from gmrfbench.papers.budget_claims import budget_claims
from gmrfbench.papers.exponent_claims import exponent_claims
from gmrfbench.papers.forest_claims import forest_claims
from gmrfbench.papers.geometry_claims import geometry_claims
from gmrfbench.papers.lattice_claims import lattice_claims
from gmrfbench.plots.pages import render_page
from gmrfbench.plots.style import save

PAGE = "papers.html"
FORMAT = 1  # of every CSV file written here


@checks_keywords
def reproduce(out: str | os.PathLike[str], *, seed: int = 0) -> pd.DataFrame:
    """Draw both papers' figures, and check their claims against computed numbers.

    Args:
        out: The folder for `papers.html`, `claims.csv`, and each figure as PNG, SVG and CSV.
        seed: The seed of the claims that are checked by simulation.

    Returns:
        A row for each claim: `id`, `paper`, `where`, `claim`, `holds`, `evidence` and `remark`.
    """
    folder, rng = Path(out), np.random.default_rng(SEED.whole(named("seed"), seed))
    folder.mkdir(parents=True, exist_ok=True)  # a bad path is refused before the work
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
    figures = {}
    for name, table, drawing in (
        ("ats-fig6", exponents, draw.exponent_figure),
        ("spy-fig2", rates, draw.rate_figure),
        ("spy-fig3", budgets, draw.budget_figure),
    ):
        figures[name] = drawing(table)
        write_csv(table.assign(format=FORMAT), folder / f"{name}.csv")
        for form in ("png", "svg"):
            save(figures[name], folder / f"{name}.{form}")
    write_csv(claims.assign(format=FORMAT), folder / "claims.csv")
    page = render_page(
        __package__, PAGE, claims=claims.to_dict("records"), figures=figures, seed=seed
    )
    write_text(page, folder / PAGE)
    return claims
