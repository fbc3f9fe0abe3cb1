"""The public interface as plain data. As a script, it prints that of the Eigenforge it finds."""

import importlib
import inspect
import json
import pkgutil

import typer

import eigenforge as ef
import eigenforge.kernels
from eigenforge.cli.app import build
from eigenforge.plugin import hooks

MODULES = [
    "eigenforge",
    "eigenforge.distributed",
    "eigenforge.gallery",
    "eigenforge.testing",
    "eigenforge_dashboard",
    "eigenforge_dashboard.asv",
    "eigenforge_dashboard.report",
]


def _signature(function):
    """Each parameter as "name", "name=default" or "*name", with "*" before the keywords."""
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        return None
    words = []
    for p in signature.parameters.values():
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(str(p.replace(annotation=p.empty)))
    return words[1:] if words[:1] == ["typing"] else words  # Numba passes that to an intrinsic.


def _entries(prefix, value):
    """The signature, or None, of a public object and of its public members, by dotted name."""
    is_type = inspect.isclass(value)
    ours = (getattr(value, "__module__", None) or "").startswith("eigenforge")
    yield prefix, _signature(value) if ours and callable(value) else None
    if not (is_type and ours):
        return
    own = [base for base in value.__mro__ if base.__module__.startswith("eigenforge")]
    for name in sorted({n for base in own for n in [*vars(base), *inspect.get_annotations(base)]}):
        if not name.startswith("_"):
            member = getattr(value, name, None)
            yield f"{prefix}.{name}", _signature(member) if inspect.isfunction(member) else None
    for base in value.__mro__[1:]:
        if not base.__name__.startswith("_") and base is not object:
            yield f"{prefix} is a {base.__name__}", None


def _commands():
    for name, command in typer.main.get_group(build()).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"command {name}", [p.name if p.required else f"{p.name}=None" for p in arguments]
        for option in (p for p in command.params if p not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name} {flag}", [f"value={option.default!r}"]


def _methods():
    for method in ef.methods():
        if method.name != "mkl":  # It is optional.
            options = [f"{name}={option.default!r}" for name, option in method.options.items()]
            yield f"method {method.problem} {method.name}", ["*", *options]


def interface():
    kernels = [found.name for found in pkgutil.iter_modules(eigenforge.kernels.__path__)]
    entries = {}
    for name in MODULES + [f"eigenforge.kernels.{k}" for k in kernels if not k.startswith("_")]:
        module = importlib.import_module(name)
        for public in getattr(module, "__all__", ()):
            entries.update(_entries(f"{name}.{public}", getattr(module, public)))
    for name, hook in vars(hooks).items():
        if name.startswith("eigenforge_"):
            entries[f"hook {name}"] = _signature(hook)
    families = {f"family {family.name}": None for family in ef.gallery.families()}
    return entries | families | dict(_commands()) | dict(_methods())


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(words)}" for name, words in interface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
