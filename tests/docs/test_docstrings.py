"""Every public call says what else to look at, and one that computes cites its sources."""

import inspect
import pkgutil
import re

import pytest

import eigenforge as ef
import eigenforge.distributed
import eigenforge.testing
from support.citations import ENTRIES, citations

# A call from any other package, such as `set_num_threads`, has no literature.
COMPUTING = ("problems", "derived", "bounds", "distributed", "plugin.accuracy")
CALLS = [
    (module, name)
    for module in (ef, ef.gallery, eigenforge.distributed, eigenforge.testing)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name)) or name == "StreamingLstsq"
]


def _parameters(calls):
    return [pytest.param(module, name, id=f"{module.__name__}.{name}") for module, name in calls]


def _computes(module, name):
    return getattr(module, name).__module__.removeprefix("eigenforge.").startswith(COMPUTING)


def _section(call, title):
    _, *parts = re.split(r"^(.+)\n-{3,}\n", inspect.getdoc(call), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert title in sections, f"the docstring has no section {title}"
    return sections[title]


@pytest.mark.parametrize(("module", "name"), _parameters(CALLS))
def test_see_also_names_what_exists(module, name):
    lines = re.findall(r"^\S[^:\n]*", _section(getattr(module, name), "See Also"), re.MULTILINE)
    others = [other.strip() for line in lines for other in line.split(",")]
    assert others and name not in others
    for other in others:
        assert callable(
            pkgutil.resolve_name(other if "." in other else f"{module.__name__}.{other}")
        )


@pytest.mark.parametrize(("module", "name"), _parameters(c for c in CALLS if _computes(*c)))
def test_references_are_in_the_bibliography(module, name):
    cited = citations(_section(getattr(module, name), "References"))
    assert cited and set(cited) <= set(ENTRIES)
