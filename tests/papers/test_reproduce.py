"""`reproduce`: its files, its verdicts, and that the verdicts follow from the numbers."""

import html
import math
import re

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.files.writer import read_own_csv
from gmrfbench.papers import claims as verdicts
from gmrfbench.papers import geometry_claims
from gmrfbench.papers.budget_claims import budget_claims
from gmrfbench.papers.exponent_claims import exponent_claims
from gmrfbench.papers.lattice_claims import lattice_claims

from independent.exact import close, reference

FIGURES = ("ats-fig6", "spy-fig2", "spy-fig3")
FAILING = {
    "ats-determinant-as-printed",
    "ats-omega-rounded",
    "ats-rayleigh-variance",
    "ats-rayleigh-moment",
    "ats-mutual-share-as-printed",
    "ats-edge-sum-as-printed",
    "spy-smooth",
    "spy-low-snr-mi",
    "spy-second-peak",
    "spy-rho-range-as-printed",
    "spy-sensing-energy",
    "spy-tails-with-correlation",
}


@pytest.fixture(scope="module")
def out(reproduced):
    return reproduced[0]


@pytest.fixture(scope="module")
def claims(reproduced):
    return reproduced[1]


@pytest.fixture
def curves(out, claims):
    return {name: read_own_csv(out / f"{name}.csv") for name in FIGURES}


def failing(found):
    return {claim.key for claim in found if not claim.finding.holds}


def test_the_verdicts(claims):
    assert claims["id"].is_unique
    assert set(claims["id"][~claims["holds"]]) == FAILING


def test_the_files(out, claims):
    pictures = {f"{name}.{form}" for name in FIGURES for form in ("png", "svg", "csv")}
    assert {path.name for path in out.glob("[!.]*")} == {"papers.html", "claims.csv", *pictures}
    stored = read_own_csv(out / "claims.csv").fillna("")
    pd.testing.assert_frame_equal(stored, claims.assign(format=1))


def test_the_page_is_whole_and_self_contained(out, claims):
    page = (out / "papers.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert sum(link.startswith("data:image/png") for link in links) == len(FIGURES)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert page.count(">does not hold<") == len(FAILING)
    text = html.unescape(page)
    assert all(evidence in text for evidence in claims["evidence"])


def test_the_curves_hold_the_reference_values(curves):
    usual = {"correlation": "exponential:M=0.5,a=0.5", "density": 1, "variance_ratio": 1}
    [row] = [row for row in reference("nng_exponent") if usual.items() <= row.items()]
    both = curves["ats-fig6"].query("M == 0.5 and a == 0.5 and variance_ratio_db == 0")
    assert both["kl"].tolist() == [close(row["kl"])] * 2

    rates = curves["spy-fig2"].merge(pd.DataFrame(reference("sfcar")), on=["rho", "snr_db"])
    assert len(rates) == 18
    np.testing.assert_allclose(rates[["kl_x", "mi_x"]], rates[["kl_y", "mi_y"]], rtol=1e-10)

    totals = curves["spy-fig3"].groupby(["measure", "energy", "alpha"])["total"].max()
    for row in reference("optimal_density"):
        assert totals[row["measure"], row["energy"], row["alpha"]] == close(row["total"], 1e-9)


def test_other_curves_get_other_verdicts(curves):
    upside_down = curves["ats-fig6"].assign(kl=lambda table: -table["kl"])
    assert failing(exponent_claims(upside_down)) == {"decay-order", "nugget-order", "linear-in-db"}
    swapped = curves["spy-fig2"].rename(columns={"kl": "mi", "mi": "kl"})
    assert failing(lattice_claims(swapped)) == {"smooth", "low-snr-kl"}
    endless = curves["spy-fig3"].assign(total=lambda table: table["n"])
    assert {"optimum", "sensitivity", "some-second-peak"} < failing(budget_claims(endless))


def test_a_wrong_exponent_is_caught(monkeypatch):
    right = geometry_claims.exponent
    monkeypatch.setattr(geometry_claims, "exponent", lambda *model: 1.05 * right(*model))
    assert "exponent" in failing(geometry_claims.geometry_claims(np.random.default_rng(0)))


def test_no_verdict_holds_on_nan():
    assert not verdicts.equal("x", [1, math.nan], 1).holds
    assert not verdicts.estimated("x", [1, math.nan], 1).holds
    assert not verdicts.between("x", math.nan, low=0).holds
    assert not verdicts.rising("x", [1, math.nan]).holds


@pytest.mark.slow
def test_the_command_succeeds_though_claims_fail(cli, tmp_path, claims):
    printed = cli("reproduce --seed 1 --json --out", tmp_path).json
    assert printed["page"] == str(tmp_path / "papers.html")
    reseeded = pd.DataFrame(printed["claims"])
    assert reseeded["holds"].tolist() == claims["holds"].tolist()
    assert reseeded["evidence"].tolist() != claims["evidence"].tolist()


def test_the_summary_lists_what_fails(cli, monkeypatch, out, claims):
    monkeypatch.setattr(gb, "reproduce", lambda out, seed: claims)
    lines = cli("reproduce --out", out).out.splitlines()
    assert lines[0].startswith(f"{len(claims) - len(FAILING)} of {len(claims)} claims hold")
    assert len(lines) == len(FAILING) + 2
    assert lines[-1].endswith("papers.html")


def test_refusals(cli, tmp_path):
    taken = tmp_path / "taken"
    taken.write_text("mine")
    assert "taken" in cli("reproduce --out", taken).refusal
    assert taken.read_text() == "mine"
    assert "seed" in cli("reproduce --seed -1 --out", tmp_path / "unmade").refusal
    assert not (tmp_path / "unmade").exists()
