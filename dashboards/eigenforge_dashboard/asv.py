"""The asv suite, for this project and for any other that has methods to track.

A whole benchmark module::

    from eigenforge_dashboard.asv import suite

    globals().update(suite(plugin="mine"))
"""

import operator
from collections.abc import Iterable
from typing import Any

import eigenforge as ef
from eigenforge.output import suggest
from eigenforge_dashboard import _benchmarks
from eigenforge_dashboard._measuring.cases import reason_to_skip, typical_family
from eigenforge_dashboard._measuring.selection import chosen_methods

__all__ = ["suite"]


def suite(
    *,
    plugin: str | None = None,
    methods: Iterable[str] | None = None,
    problems: Iterable[str] | None = None,
    orders: Iterable[int] = (50, 300),
    matrices: Iterable[str] | None = None,
    dtypes: Iterable[str] = ("float64",),
    timeout: float = 300.0,
) -> dict[str, Any]:
    """Benchmarks of registered methods, as names to add to a module of an asv suite.

    Parameters
    ----------
    plugin
        Only the methods of the plugin with this entry-point name.
    methods, problems
        Only the methods, and only the calls, with these names. "auto" and bare "numpy" or "scipy"
        count as methods of no plugin.
    orders, matrices, dtypes
        The orders, gallery families and dtypes to run on. The default family is a random matrix,
        Hermitian for the calls that need that.
    timeout
        Seconds after which asv stops a benchmark. They include compilation.

    Returns
    -------
    dict
        A class for each call and method, named like ``eigh__tridiagonal_qr``, and the module's
        other attributes.

    Examples
    --------
    >>> benchmarks = suite(plugin="cuppen", problems=["eigh"], orders=[100])
    >>> benchmarks["eigh__cuppen"].params
    [['cuppen'], ['cuppen'], ['random'], [100], ['float64']]
    """
    calls = ef.calls() if problems is None else list(map(ef.find_call, _listed(problems)))
    families = [ef.gallery.family(name).name for name in _listed(matrices or ())]
    sizes = [operator.index(order) for order in _listed(orders)]
    kinds = [ef.gallery.matrix("zero", 0, dtype).dtype.name for dtype in _listed(dtypes)]
    if not (sizes and kinds) or min(sizes) < 1:
        raise ValueError("orders and dtypes cannot be empty, and orders start at 1")
    _check_plugin(plugin)
    classes = {}
    for call, chosen in chosen_methods(calls, None if methods is None else _listed(methods)):
        grid: list[list[Any]] = [families or [typical_family(call)], sizes, kinds]
        raced = any(method.name == call.problem.baseline for method in ef.methods(call.name))
        for method in chosen:
            if plugin in (None, method.plugin) and not reason_to_skip(call, method, 1):
                made = _benchmarks.for_method(call, method, grid, timeout, raced)
                classes[made.__name__] = made
    if not classes:
        raise ValueError("no registered method matches this plugin, methods and problems")

    def missing(name: str) -> type:
        # asv lists the benchmarks at one commit and runs them at others, which may lack a method.
        if "__" not in name.strip("_"):
            raise AttributeError(name)
        return _benchmarks.for_absent_method(name, [families or [None], sizes, kinds])

    return {**classes, "Machine": _benchmarks.Machine, "__getattr__": missing}


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | int) else list(dict.fromkeys(given))


def _check_plugin(plugin: str | None) -> None:
    known = sorted({method.plugin for method in ef.methods()})
    if plugin is not None and plugin not in known:
        broken = [failure.reason for failure in ef.load_failures() if failure.plugin == plugin]
        raise ValueError(
            broken[0] if broken else f"unknown plugin {plugin!r}; {suggest(plugin, known)}"
        )
