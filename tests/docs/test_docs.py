"""The examples of the manual run, its links lead somewhere, and it keeps up with the code."""

import inspect
import re
import shutil

import pytest

import eigenforge as ef
import eigenforge.cli
import eigenforge.output
import eigenforge.testing
import eigenforge_dashboard.asv
from eigenforge_dashboard.report import write_report
from support import PAGES, ROOT, method_tables, run_python
from support.pages import BLOCK, check_prompts

# Pages with Python that has no prompts: tests/examples/test_guide.py runs that of the first.
GUIDE, READ_RESULTS = "plugins.md", ("benchmarking.md", "dashboard.md")
# test_tutorial.py runs the tutorial, case by case.
EXAMPLES = [page for page in PAGES if page.name != "tutorial.md"]
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def _name(page):
    return page.name


def _scripts(page):
    """The blocks of Python that doctest would pass over."""
    return [
        code
        for language, code in BLOCK.findall(page.read_text("utf-8"))
        if language.startswith("py") or re.match(r" *(import|from) \w", code)
        if not code.lstrip().startswith(">>>")
    ]


@pytest.mark.filterwarnings("ignore::eigenforge.TinyColumnWarning")
@pytest.mark.parametrize("page", [p for p in EXAMPLES if ">>>" in p.read_text("utf-8")], ids=_name)
def test_examples_run(page):
    check_prompts(page.read_text("utf-8"), {}, page)


@pytest.mark.parametrize(
    "page", [p for p in EXAMPLES if _scripts(p) and p.name != GUIDE], ids=_name
)
def test_examples_without_prompts_run(page, tmp_path, monkeypatch):
    assert page.name in READ_RESULTS, "write this page's Python with >>>, so that it is run"
    stored = ROOT / "tests" / "data" / "results-format-1"
    for folder, source in {
        "results": "bench",
        "build/quick": "bench",
        ".asv/results": "asv",
    }.items():
        shutil.copytree(stored / source, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for code in _scripts(page):
        # An installed plugin stands in for the reader's.
        exec(code.replace('plugin="mine"', 'plugin="cuppen"'), {"__name__": "example"})


def _prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def _anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", _prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_links_lead_to_files_and_headings(page):
    def leads_somewhere(link):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        return target.exists() and (not anchor or anchor in _anchors(target))

    links = re.findall(r"\]\((?!https?:)([^)]+)\)", _prose(page))
    assert [link for link in links if not leads_somewhere(link)] == []


def test_the_tables_of_methods_are_up_to_date():
    written = method_tables.PAGE.read_text("utf-8")
    assert written == method_tables.current_page(), "run: python tests/support/method_tables.py"


def test_the_tables_of_methods_leave_out_what_is_only_installed_here(register):
    before = method_tables.current_page()
    register(ef.Solver("mine", "eigh", "my_package:solve"))
    assert method_tables.current_page() == before


def _entry(name, value):
    """What the reference must hold: the signature of a function, or else the name."""
    if not inspect.isfunction(value):
        return f"`{name}"
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values()]
    signature = str(inspect.Signature(bare)).replace("'", '"')
    return name + signature.replace('method="auto", trace=False, **options', "...") + "`"


def test_the_reference_has_every_public_name_with_its_signature():
    modules = ef, ef.gallery, eigenforge.testing, eigenforge_dashboard
    public = [(name, getattr(module, name)) for module in modules for name in module.__all__]
    public += [("suite", eigenforge_dashboard.asv.suite), ("write_report", write_report)]
    entries = [_entry(name, value) for name, value in public]
    assert [entry for entry in entries if entry not in REFERENCE] == []


def test_the_reference_names_every_family():
    families = [f.name for f in ef.gallery.families() if f.condition is None]
    assert [name for name in families if f"`{name}`" not in REFERENCE] == []


def test_the_guide_names_what_a_command_can_use():
    guide = (ROOT / "docs" / GUIDE).read_text("utf-8")
    names = {*eigenforge.cli.__all__, *eigenforge.output.__all__} - {"main"}
    assert [name for name in sorted(names) if not re.search(rf"[`.]{name}`", guide)] == []


def test_the_script_for_the_tables_of_methods_runs(tmp_path):
    for name in ("tests/support/method_tables.py", "pyproject.toml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    page = tmp_path / "docs" / method_tables.PAGE.name
    page.parent.mkdir()
    page.write_text(method_tables.MARK)
    run_python("tests/support/method_tables.py", cwd=tmp_path)
    assert method_tables.current_page().endswith(page.read_text("utf-8"))
    assert "`cuppen`" in page.read_text("utf-8")
