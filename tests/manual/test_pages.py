"""The manual shows what the product does today. `make docs` brings it up to date."""

import itertools
import re

import numpy as np
import pytest
from PIL import Image, ImageOps

import gmrfbench as gb

from tools import api, examples
from tools.examples import ROOT

EVERY_PAGE = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
SLOW_PAGES = ("sensors.md", "studies.md", "graph.md")
RUN_PAGES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else [])
    for page in examples.PAGES
]


@pytest.mark.parametrize("page", RUN_PAGES)
def test_the_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    if examples.lacks_data(page):
        pytest.skip("the public data files are absent")
    assert examples.differences(page.read_text(), examples.with_fresh_output(page, tmp_path)) == []
    for picture in examples.drawn_pictures(page):
        assert looks_like(tmp_path / picture.name, picture), picture.name


def looks_like(one, other):
    """Compare where the ink lies, coarsely enough for another Matplotlib's fonts."""
    ink = [ImageOps.invert(Image.open(path).convert("L")) for path in (one, other)]
    a, b = (np.asarray(each.convert("F").resize((24, 24), Image.BOX)) for each in ink)
    return np.abs(a - b).sum() < 0.3 * (a + b).sum()


def test_no_picture_looks_like_another():
    pictures = sorted(ROOT.glob("docs/pictures/*"))
    assert pictures == sorted(
        p.resolve() for page in examples.PAGES for p in examples.pictures(page)
    )
    assert not any(itertools.starmap(looks_like, itertools.combinations(pictures, 2)))


def test_the_readme_and_every_tutorial_are_run_and_have_pictures():
    pages = [ROOT / "README.md", *ROOT.glob("docs/tutorials/*.md")]
    assert len(pages) == 7
    assert all(page in examples.PAGES and examples.pictures(page) for page in pages)


@pytest.mark.parametrize(
    ("shown", "fresh", "same"),
    [
        ("kl = 0.1018 nats", "kl = 0.1019 nats", True),
        ("kl = 0.1018 nats", "kl = 0.1020 nats", False),
        ("miss 0.01", "miss 0.0149", False),
        ("4.357e-07", "4.357e-06", False),
        ("277 sensors", "278 sensors", False),
        ("-2.5 nats", "2.5 nats", False),
        ("a field", "no field", False),
        ("one line", "one line\nmore", False),
    ],
)
def test_only_the_last_digit_of_a_decimal_may_differ(shown, fresh, same):
    assert (examples.differences(shown, fresh) == []) == same


@pytest.mark.parametrize("page", examples.PAGES, ids=lambda page: page.name)
def test_a_number_in_bold_is_one_that_an_example_printed(page):
    outputs = " ".join(re.findall(r"```(?:console|text)\n(.*?)```", page.read_text(), re.DOTALL))
    quoted = re.findall(r"\*\*([\d.,]+)\*\*", page.read_text())
    assert set(quoted) <= set(re.findall(r"\d(?:[\d.,]*\d)?", outputs))


def test_the_readmes_other_numbers():
    readme, speed = ((ROOT / name).read_text() for name in ("README.md", "docs/speed.md"))
    model = {"process": "poisson", "graph": "mst", "correlation": "exponential:M=0.9,a=0.5"}
    promised = gb.power(miss=0.001, snr_db=-3, false_alarm=0.01, **model).sensors
    assert f"promised that {promised} are enough" in readme

    def measured(job):
        cells = next(line for line in speed.splitlines() if line.startswith(f"| {job}")).split("|")
        return cells[3].split()[0], cells[4].split()[0], cells[5].strip()

    words, (_, ratio, milliseconds) = " ".join(readme.split()), measured("`nng`, 1e6 uniform")
    assert f"takes {milliseconds} ms, which is {ratio} times as fast as quitefastmst" in words
    assert f"is {measured('Moran')[0]} times as fast as esda" in words


def test_the_api_reference_is_that_of_the_docstrings_and_has_every_name():
    assert api.PAGE.read_text() == api.page()
    listed = {name for names in api.SECTIONS.values() for name in names.split() if "." not in name}
    assert listed | set(api.IN_THE_INTRODUCTION) == set(gb.__all__)


def test_every_link_leads_to_a_page_and_a_heading():
    for page in EVERY_PAGE:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page.name} links to {target}#{anchor}"
