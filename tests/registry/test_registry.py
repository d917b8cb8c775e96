import math
from importlib import import_module

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.registry import choose_graph, parse, registry
from gmrfbench.registry.catalogue import BrokenPluginWarning

CAUCHY = """
import gmrfbench as gb

@gb.correlation_plugin(a=gb.Param(low=0, default=1, length_power=-1))
def cauchy(r, a):
    return 0.5 / (1 + (a * r) ** 2)
"""
HOOKED = """
import gmrfbench as gb

@gb.hookimpl
def {hook}():
    return {returned}
"""
POWERS = "[gb.correlation_plugin(name=f'p{p}')(lambda r, p=p: 0.5 / (1 + r**p)) for p in (1, 2)]"
MODEL = {"process": "poisson", "graph": "nng", "variance_ratio": 2}


def test_an_installed_correlation_gets_both_papers_closed_forms(install):
    install("one", CAUCHY)
    ours, theirs = (gb.measure("kl", correlation=c, **MODEL) for c in ("cauchy", "rational"))
    assert (ours.method, ours.value) == ("limit", pytest.approx(theirs.value, rel=1e-12))
    ours, theirs = (gb.density(energy=50, correlation=f"{c}:a=9") for c in ("cauchy", "rational"))
    assert (ours.n, ours.total) == (theirs.n, pytest.approx(theirs.total, rel=1e-12))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("answer = 42", "defines no plugin"),
        (CAUCHY.replace("default=1", "default=-1"), "the default must be a number in [0, inf)"),
        (CAUCHY.replace("(a=gb.Param(low=0, default=1, length_power=-1))", ""), "TypeError"),
        (HOOKED.format(hook="gmrfbench_graphs", returned=POWERS), "no graph plugin"),
        (
            HOOKED.format(hook="gmrfbench_corelations", returned=POWERS),
            "did you mean 'gmrfbench_correlations'",
        ),
        (
            HOOKED.format(hook="gmrfbench_correlations", returned=POWERS).replace("@", "#"),
            "@gb.hookimpl",
        ),
    ],
)
def test_a_broken_package_is_named_and_the_rest_load(install, source, cause):
    for package, text in (("early", CAUCHY), ("faulty", source), ("late", CAUCHY)):
        install(package, text.replace("cauchy", package))
    with pytest.warns(BrokenPluginWarning, match="faulty") as caught:
        names = registry().names("correlation")
    assert cause in str(caught[0].message)
    assert {"early", "late", "bessel"} <= set(names)


def test_commands_work_beside_a_broken_package(install, cli):
    install("faulty", "1 / 0")
    listed = cli("plugins list --json")
    assert listed.json["broken"] == [
        {"origin": "faulty (faulty_plugins)", "error": "ZeroDivisionError: division by zero"}
    ]
    assert listed.err.startswith("warning: plugin faulty")
    assert "broken: faulty" in cli("plugins list").out


def test_a_hook_supplies_plugins_made_at_run_time(install):
    install("one", HOOKED.format(hook="gmrfbench_correlations", returned=POWERS))
    assert [gb.correlation(name)(2) for name in ("p1", "p2")] == [0.5 / 3, 0.5 / 5]


def test_a_duplicate_names_both_packages(install, cli):
    install("one", CAUCHY)
    install("two", CAUCHY)
    line = cli("measure kl --process poisson --graph nng --correlation cauchy --snr-db 0").refusal
    assert "one and two" in line or "two and one" in line
    assert gb.correlation("constant")(1) == 0.5
    checked = cli("plugins check cauchy")
    assert (checked.status, checked.out.count("failed  unique name")) == (1, 2)


def test_a_file_cannot_replace_a_built_in_and_then_adds_nothing(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(CAUCHY + CAUCHY.replace("cauchy", "bessel"))
    with pytest.raises(gb.InputError, match=r"both gmrfbench and .*mine\.py"):
        gb.register(file)
    assert "cauchy" not in registry().names("correlation")


def test_one_name_twice_in_a_file_is_refused(tmp_path):
    named = CAUCHY.replace("(a=", "(name='same', a=")
    (tmp_path / "mine.py").write_text(named + named.replace("cauchy", "other"))
    with pytest.raises(gb.InputError, match="'same' is defined twice"):
        gb.register(tmp_path / "mine.py")


def test_a_file_may_build_on_a_plugin_that_it_imports(tmp_path):
    imported = "from gmrfbench.plugins.correlations import bessel\n"
    (tmp_path / "mine.py").write_text(imported + CAUCHY)
    gb.register(tmp_path / "mine.py")
    assert registry().names("correlation")[-1] == "cauchy"


def test_a_package_that_imports_a_plugin_does_not_own_it(install):
    install("one", "from gmrfbench.plugins.correlations import bessel\n" + CAUCHY)
    origins = {entry.plugin.name: entry.origin for entry in registry().entries("correlation")}
    assert (origins["bessel"], origins["cauchy"]) == ("gmrfbench", "one")


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_package_may_use_the_registry_while_it_loads(install, imported_first):
    install("one", "import gmrfbench as gb; BESSEL = gb.correlation('bessel')" + CAUCHY)
    if imported_first:
        import_module("one_plugins")
    assert gb.correlation("cauchy")(1) == 0.25
    assert not registry().broken


def test_running_a_cell_or_a_file_again_replaces_its_plugin(tmp_path):
    for peak in (0.1, 0.2):
        gb.register(gb.correlation_plugin(name="flat")(lambda r, peak=peak: peak))
        (tmp_path / "mine.py").write_text(CAUCHY.replace("0.5", str(peak)))
        gb.register(tmp_path / "mine.py")
        assert gb.correlation("flat")(0) == gb.correlation("cauchy")(0) == peak


@pytest.mark.parametrize(
    ("source", "cause"),
    [(None, "cannot read"), ("x = 1", "defines no plugin"), ("\n1 / 0", "line 2: ZeroDivision")],
)
def test_a_bad_plugin_file_is_refused(cli, tmp_path, source, cause):
    if source:
        (tmp_path / "mine.py").write_text(source)
    line = cli("plugins list --plugin", tmp_path / "mine.py").refusal
    assert cause in line
    assert "mine.py" in line


def test_two_limits_that_claim_one_model_are_both_named():
    rival = registry().get("limit", "poisson-nng").function
    gb.register(gb.limit_plugin(name="rival", processes=["binomial"], graphs=["nng"])(rival))
    assert gb.measure("kl", correlation="constant", **MODEL).solver == "poisson-nng"
    with pytest.raises(gb.InputError, match=r"poisson-nng \(from gmrfbench\) and rival"):
        gb.measure("kl", correlation="constant", **MODEL | {"process": "binomial"})


def test_a_limit_that_declines_is_no_rival():
    gb.register(gb.limit_plugin(processes=["poisson"], graphs=["nng"])(lambda model: None))
    assert gb.measure("kl", correlation="constant", **MODEL).solver == "poisson-nng"


def test_selectors_and_objects_choose_alike():
    assert parse(" rational : a = 2 , p=1e0") == ("rational", {"a": "2", "p": "1e0"})
    plugin = registry().get("correlation", "rational")
    for selector in ("rational:p=1,a=2", plugin.using(a=2, p=1)):
        chosen = gb.correlation(selector)
        assert (chosen.label, chosen.resolved) == ("rational:a=2,p=1", "rational:M=0.5,a=2,p=1")
        assert chosen(2) == pytest.approx(0.1)
    assert type(choose_graph("knn:k=3.0").params["k"]) is int


def test_only_default_lengths_follow_the_spacing():
    assert gb.correlation("exponential").at_spacing(50).params == {"M": 0.5, "a": 0.01}
    assert gb.correlation("exponential:a=2").at_spacing(50).params["a"] == 2


def test_a_resolved_selector_reads_back_exactly():
    chosen = gb.correlation("exponential").using(M=math.pi / 4, a=np.float32(0.1))
    assert gb.correlation(chosen.resolved).params == chosen.params


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        ("exponental", "did you mean 'exponential'"),
        ("nng", "choose from bessel, constant"),
        ("", "unknown correlation ''"),
        ("bessel:alfa=2", "did you mean 'alpha'"),
        ("bessel:2", "write name:key=value"),
        ("bessel:alpha=1,", "write name:key=value"),
        ("bessel:alpha=1,alpha=2", "gives alpha twice"),
        ("bessel:M=1.5", r"M must be a number in \[0, 1\], not 1.5"),
        ("bessel:M=nan", "M must be"),
        ("bessel:alpha=inf", "alpha must be"),
        ("bessel:M=", "M must be"),
        ("rational:p=0", r"in \(0, 50\]"),
        (np.exp, "by its name or its plugin"),
        (choose_graph("nng"), "by its name or its plugin"),
    ],
)
def test_bad_selectors_are_refused(selector, message):
    with pytest.raises(gb.InputError, match=message):
        gb.correlation(selector)


@pytest.mark.parametrize("how", ["package", "file"])
def test_a_users_plugin_wins_over_a_later_built_in_of_its_name(install, tmp_path, how):
    source = """
import numpy as np
import gmrfbench as gb

@gb.field_plugin()
def vecchia(layout):
    return lambda g: gb.Covariance(np.eye(len(layout)))
"""
    if how == "package":
        install("mine", source)
    else:
        (tmp_path / "mine.py").write_text(source)
        gb.register(tmp_path / "mine.py")
    model = {"process": "binomial", "n": 20, "correlation": "exponential", "variance_ratio": 2}
    value = gb.measure("kl", field="vecchia", **model).value
    assert value == pytest.approx((math.log(2) - 0.5) / 2)
    assert registry().names("field").count("vecchia") == 1


def test_a_parameter_may_be_a_word_or_bear_a_declarations_name():
    shape = gb.WordParam(words=["flat", "steep"], default="flat")

    @gb.correlation_plugin(params={"valid": gb.Param(default=0.5)}, shape=shape)
    def odd(r, valid, shape):
        return valid * np.exp(-r * (shape == "steep"))

    gb.register(odd)
    assert gb.correlation("odd:valid=0.25")(1.0) == 0.25
    assert gb.correlation("odd:shape=steep")(1.0) == pytest.approx(0.5 / math.e)
    with pytest.raises(gb.InputError, match="flat or steep"):
        gb.correlation("odd:shape=2")


@pytest.mark.parametrize("name", ["isotropic", "params"])
def test_a_parameter_keeps_a_name_that_became_a_declaration(name):
    def within(layout, **given):
        return np.argwhere(layout.distance_matrix() < given[name])

    rule = gb.graph_plugin(**{name: gb.Param(default=1.5)})(within)
    points = [[0, 0], [1, 0], [3, 0]]
    assert len(gb.build_graph(rule, points).edges) == 1
    assert len(gb.build_graph(rule.using(**{name: 2.5}), points).edges) == 2
