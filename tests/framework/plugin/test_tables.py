"""Problems from installed plugins, good and broken, in any order of loading."""

import json

import pytest

from support import run_python
from support.sites import install, on_path

PROBLEM = """
@ef.hookimpl
def eigenforge_problems():
    call = ef.Call("{name}", "unused:call", "unused:measure", ["x"])
    return [ef.Problem("{name}", [call], auto="own", {more})]
"""
# Made as the module is imported, which is the earliest that a plugin can do it.
METHODS = """
METHODS = [ef.Solver(name, "{problem}", "unused:solve") for name in {names}]

@ef.hookimpl
def eigenforge_solvers():
    return METHODS
"""


def plugin(problem, names=(), declares=None):
    declared = "" if declares is None else PROBLEM.format(name=problem, more=declares)
    return "import eigenforge as ef\n" + METHODS.format(problem=problem, names=names) + declared


GOOD = {
    "middle": plugin("shared", ["own"], declares=""),
    "early": plugin("shared", ["before"]),
    "zlate": plugin("shared", ["after"]),
}
BROKEN = {
    "aaa_usurper": (plugin("shared", ["own"]), "belongs to plugin 'middle'"),
    "namesake": (plugin("shared", ["stray"], declares=""), "'shared' belongs to plugin 'middle'"),
    "built_in": (plugin("eigh", ["stray"], declares=""), "'eigh' belongs to plugin 'problems'"),
    "invalid": (plugin("odd", declares="kind='both'"), "kind must be"),
    "no_problem": (plugin("x", declares="").replace("[ef.P", "[call, ef.P"), "Problem objects"),
    "misspelt": (plugin("shraed", ["lost"]), "not 'shraed'"),
    "no_source": (plugin("orphan", declares="composed_from={'sdv': print}"), "mean 'svd'"),
    "composes": (plugin("bad", declares="composed_from={'svd': lambda m: 1 / 0}"), "ZeroDivision"),
}
REPORT = """
import json, warnings
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    {first}
    import eigenforge as ef
    owners = dict((m.name, m.plugin) for m in ef.methods("shared"))
print(json.dumps([
    owners, dict(ef.load_failures()), [str(w.message) for w in caught],
    [(m.problem, m.name) for m in ef.methods()],
]))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, source in (GOOD | {name: pair[0] for name, pair in BROKEN.items()}).items():
        install(folder, name, source)
    return folder


@pytest.fixture(scope="module", params=["pass", "import plugin_early", "import plugin_middle"])
def report(site, request):
    script = REPORT.format(first=request.param)
    return json.loads(run_python("-c", script, env=on_path(site)).stdout)


def test_methods_serve_another_plugins_problem_in_any_order(report):
    assert report[0] == {"own": "middle", "before": "early", "after": "zlate"}


def test_each_failure_gives_one_warning_with_its_name_and_cause(report):
    _, failures, warnings, _ = report
    assert failures.keys() == BROKEN.keys()
    assert sorted(warnings) == sorted(failures.values())
    for name, (_, cause) in BROKEN.items():
        assert repr(name) in failures[name] and cause in failures[name]


def test_a_broken_problem_costs_no_other_plugin_anything(report):
    assert ["svd", "lapack"] in report[3]
    assert "stray" not in [name for _, name in report[3]]


def test_a_script_learns_of_a_misspelt_problem_at_once(site):
    script = """
import sys, eigenforge as ef
ef.Solver("mine", "eigh", print), ef.gallery.families("eigvalsh")
assert "plugin_middle" not in sys.modules
ef.Solver("mine", "shared", print)
ef.Solver("mine", "eihg", print)
"""
    done = run_python("-c", script, env=on_path(site), check=False)
    assert done.stderr.splitlines()[-1].startswith("ValueError: problem of a solver must be one of")
    assert done.stderr.endswith("not 'eihg'\n")
