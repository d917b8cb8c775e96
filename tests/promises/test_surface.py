"""A program written against any release keeps working."""

import shutil
from functools import wraps

import pytest

import gmrfbench as gb

from promises import surface


@pytest.fixture(scope="module")
def current(reproduced, scaffold):
    """The two longest commands take over what other tests have made."""

    @wraps(gb.reproduce)
    def reproduce(out, seed):
        shutil.copytree(reproduced[0], out)
        return reproduced[1]

    @wraps(gb.new_plugin)
    def new_plugin(kind, name, out):
        return scaffold

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gb, "reproduce", reproduce)
        patch.setattr(gb, "new_plugin", new_plugin)
        return surface.current()


def test_nothing_that_was_promised_has_gone(current):
    # What was required may become optional.
    lost = [line for line in surface.pinned() - current if not surface.is_requirement(line)]
    assert sorted(lost) == []


def test_nothing_becomes_public_or_required_by_accident(current):
    unlisted = sorted(current - surface.pinned())
    assert unlisted == [], "if that is meant, run python tests/promises/surface.py"


def test_pinning_keeps_what_was_promised_and_takes_no_new_requirement():
    old = {"name gb.f", "argument gb.f a", "required gb.f a", "option run: --out VALUE"}
    new = {"name gb.f", "required gb.f b", "required run: --out", "name gb.g", "required gb.g c"}
    assert surface.extended(old, new) == old - {"required gb.f a"} | {
        "name gb.g",
        "required gb.g c",
    }


def test_the_readers_options_are_keywords_of_detect(tmp_path):
    (tmp_path / "a.csv").write_text("1;0;1,5\n2;0;2,5\n3;1;-9\n4;1;3,5\n5;0;6,5\n")
    options = {"x": 1, "y": 2, "separator": ";", "decimal": ",", "header": 0, "missing": -9}
    found = gb.detect(tmp_path / "a.csv", 3, graph="mst", encoding="ascii", **options)
    assert list(found.readings) == [1.5, 2.5, 3.5, 6.5]


@pytest.mark.parametrize(
    ("hook", "kind", "options"),
    [
        ("gmrfbench_processes", "process", ""),
        ("gmrfbench_graphs", "graph", ""),
        ("gmrfbench_correlations", "correlation", ""),
        ("gmrfbench_measures", "measure", ""),
        ("gmrfbench_limits", "limit", ", processes=[], graphs=[]"),
    ],
)
def test_each_released_hook_is_still_called(install, hook, kind, options):
    made = f"gb.{kind}_plugin(name='hooked'{options})(print)"
    install("one", f"import gmrfbench as gb\n@gb.hookimpl\ndef {hook}(): return [{made}]")
    assert "hooked" in [plugin["name"] for plugin in gb.list_plugins(kind)["plugins"]]
