"""The tables of docs/choosing-a-method.md, from the registry. Run as a script, it rewrites them."""

import tomllib
from itertools import groupby
from pathlib import Path

import eigenforge as ef

ROOT = Path(__file__).resolve().parents[2]  # Run as a script, this file cannot import `support`.
PAGE = ROOT / "docs" / "choosing-a-method.md"
MARK = "<!-- The rest of this page is written by: python tests/support/method_tables.py -->\n"
ORDERS = range(1, 10_000)


def built_in_methods():
    """Those that every installation has: no third party's, and no optional baseline."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    plugins = project["entry-points"]["eigenforge"]
    ours = [method for method in ef.methods() if method.plugin in plugins]
    return [method for method in ours if method.name != "mkl"]


def _code(names):
    return ", ".join(f"`{name}`" for name in names)


def _table(*rows):
    header, *body = ("| " + " | ".join(row) + " |\n" for row in rows)
    return "".join([header, "|---" * len(rows[0]) + "|\n", *body])


def _traits(method):
    traits = {
        "relative accuracy": method.relative_accuracy,
        "full accuracy": method.full_accuracy,
        "values only": not method.vectors,
        "may not converge": method.conditional,
        "may lose orthogonality": method.loses_orthogonality,
        f"for orders up to {method.max_order}": method.max_order,
    }
    return "; ".join(trait for trait, holds in traits.items() if holds)


def methods_table():
    problems = {}
    for method in built_in_methods():
        key = f"`{method.name}`", method.summary, _traits(method)
        problems.setdefault(key, []).append(method.problem)
    rows = [(_code(names), *key) for key, names in problems.items()]
    return _table(("Problem", "Method", "Summary", "Notes"), *rows)


def _picks(call, accuracy="absolute"):
    def pick(order):
        return call.problem.automatic(order, not call.values_only, accuracy)

    (_, first), *later = [(next(orders), name) for name, orders in groupby(ORDERS, pick)]
    return "; ".join([f"`{first}`", *(f"from order {order} `{name}`" for order, name in later)])


def _picks_for_stacks(call):
    method, largest = call.problem.auto_for_stacks
    return f"`{method}` up to order {largest}"


def automatic_table():
    calls = {}
    for call in ef.calls():
        offered = call.problem.auto_by_accuracy
        accurate = [_picks(call, name) if name in offered else "" for name in ("relative", "full")]
        stacks = _picks_for_stacks(call) if call.problem.auto_for_stacks else ""
        calls.setdefault((_picks(call), *accurate, stacks), []).append(call.name)
    rows = [(_code(names), *picks) for picks, names in calls.items()]
    head = "Call", "By default", 'With `accuracy="relative"`', 'With `"full"`', "For a stack"
    return _table(head, *rows)


def current_page():
    advice, _ = PAGE.read_text("utf-8").split(MARK)
    return (
        f'{advice}{MARK}\n## What `"auto"` picks\n\n{automatic_table()}'
        f"\n## The methods\n\n{methods_table()}"
    )


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
