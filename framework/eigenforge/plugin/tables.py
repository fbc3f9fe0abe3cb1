"""The tables of problems and methods, and the rules for who owns a name."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from eigenforge._errors import UnknownMethodError, describe, suggest
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.discovery import Plugin
from eigenforge.plugin.problem import Call, Problem

# The `plugin` of what `register` adds.
SCRIPT = "(registered)"

Key = tuple[str, str]


class LoadFailure(NamedTuple):
    """A plugin, and why it or one of its problems or methods was left out."""

    plugin: str
    reason: str


class Registry:
    """Problems and calls by name, and methods by (problem, name). A name's first owner keeps it.

    The one exception: a problem's own plugin comes before methods that are only composed for it.
    The tables are replaced rather than changed, so that other threads can read them unlocked.
    """

    def __init__(self) -> None:
        self.plugins: list[Plugin] = []
        self.failures: list[LoadFailure] = []
        self.problems: dict[str, Problem] = {}
        self.calls: dict[str, Call] = {}
        self.table: dict[Key, Method] = {}
        # What `find_plan` has worked out from that table.
        self.plans: dict[tuple[Any, ...], Any] = {}
        # Composed forms stay here even when their plugin has a direct method of the same name.
        self.composed: dict[Key, Method] = {}
        self._direct: dict[Key, Method] = {}
        self._owners: dict[Key, str] = {}
        self._declarers: dict[str, str] = {}
        # Methods, with their owners, whose problem a later plugin may still bring.
        self._waiting: list[tuple[Method, str]] = []

    def load(self, plugin: Plugin) -> None:
        owner = f"plugin {plugin.name!r} of {plugin.distribution}"
        if plugin.error is not None:
            self.failures.append(LoadFailure(plugin.name, f"{owner} failed: {plugin.error}"))
            return
        self.plugins.append(plugin)
        refused = set()
        for problem in plugin.problems:
            try:
                self.add_problem(replace(problem, plugin=plugin.name), owner)
            except ValueError as error:
                self.failures.append(LoadFailure(plugin.name, str(error)))
                if self._declarers.get(problem.name) != owner:
                    refused.add(problem.name)  # Its methods were not written for the namesake.
        offered = [
            (replace(method, plugin=plugin.name, plugin_version=plugin.version), owner)
            for method in plugin.methods
            if method.problem not in refused
        ]
        offered += self._waiting
        self._waiting = [entry for entry in offered if entry[0].problem not in self.problems]
        self._add_each(entry for entry in offered if entry[0].problem in self.problems)

    def finish_loading(self) -> None:
        """Report what still names a problem that no plugin has brought."""
        waiting, self._waiting = self._waiting, []
        self._add_each(waiting)
        for problem in self.problems.values():
            try:
                self.require_sources(problem, self._declarers[problem.name])
            except ValueError as error:
                self.failures.append(LoadFailure(problem.plugin, str(error)))

    def _add_each(self, offered: Iterable[tuple[Method, str]]) -> None:
        for method, owner in offered:
            try:
                self.add(method, owner)
            except ValueError as error:
                self.failures.append(LoadFailure(method.plugin, str(error)))

    def require_sources(self, problem: Problem, owner: str) -> None:
        for source in problem.composed_from:
            if source not in self.problems:
                raise ValueError(
                    f"the problem {problem.name!r} from {owner} cannot be composed from the "
                    f"unknown problem {source!r}; {suggest(source, list(self.problems))}"
                )

    def add_problem(self, problem: Problem, owner: str) -> None:
        for call in problem.calls:
            if call.name in self.calls:
                holder = self._declarers[self.calls[call.name].problem.name]
                raise ValueError(
                    f"the problem {problem.name!r} from {owner} is not registered, nor are its "
                    f"methods: the name {call.name!r} belongs to {holder}"
                )
        self._declarers[problem.name] = owner
        self._list([*self.problems.values(), problem])
        for key, method in self.table.items():
            if key[0] in problem.composed_from:
                for new, follower in self._followers(method, [problem]).items():
                    if self._owners.setdefault(new, self._owners[key]) == self._owners[key]:
                        self.composed = {new: follower} | self.composed
        self._publish()

    def _list(self, problems: list[Problem]) -> None:
        problems.sort(key=lambda problem: problem.position)
        self.problems = {problem.name: problem for problem in problems}
        self.calls = {call.name: call for problem in problems for call in problem.calls}

    def add(self, method: Method, owner: str) -> None:
        name, key = method.name, (method.problem, method.name)
        refusal = f"method {name!r} from {owner} is not registered"
        try:
            method._require_problem_in(self.problems)
        except ValueError as error:
            raise ValueError(f"the {refusal}: {error}") from None
        derived = {
            new: follower
            for new, follower in self._followers(method, self.problems.values()).items()
            if not self._gives_way(new, owner)
        }
        displaces = key not in self._direct and self._declarers[method.problem] == owner
        for wanted in derived if displaces else (key, *derived):
            holder = self._owners.get(wanted, owner)
            if holder != owner or (wanted == key and key in self._direct):
                raise ValueError(f"the {wanted[0]} {refusal}: that name belongs to {holder}")
        self.composed = self.composed | derived
        if self._owners.get(key, owner) != owner:
            del self.composed[key]
        self._owners.update(dict.fromkeys((key, *derived), owner))
        self._direct[key] = method
        self._publish()

    def _gives_way(self, key: Key, owner: str) -> bool:
        """Whether a composed method is left out, without harm to the one that it comes from."""
        holder = self._owners.get(key, owner)
        is_variant = self.calls[key[0]].variant_of is not None
        return holder != owner and (is_variant or holder == self._declarers[key[0]])

    def _followers(
        self, method: Method, problems: Iterable[Problem], path: tuple[str, ...] = ()
    ) -> dict[Key, Method]:
        """The methods composed from this one for `problems`, and from those in turn."""
        found: dict[Key, Method] = {}
        path = (*path, method.problem)
        for problem in problems:
            if method.problem not in problem.composed_from or problem.name in path:
                continue
            if (follower := self._compose(problem, method)) is not None:
                key = (problem.name, method.name)
                found[key] = follower
                if key not in self._direct:  # Otherwise that one hides it, and has its followers.
                    found = self._followers(follower, self.problems.values(), path) | found
        return found

    def _compose(self, problem: Problem, method: Method) -> Method | None:
        """A fault here is the problem's, and must not cost the method its place."""
        try:
            follower = problem.composed_from[method.problem](method)
            if follower is None or (
                isinstance(follower, Method)
                and (follower.problem, follower.name) == (problem.name, method.name)
            ):
                return follower and follower._with_kernels_of(method)
            raise TypeError(f"it must return method.derive({problem.name!r}, ...) or None")
        except (Exception, SystemExit) as error:
            reason = (
                f"the problem {problem.name!r} from {self._declarers[problem.name]} failed to "
                f"compose a method from {method.problem}: {describe(error)}"
            )
            if (failure := LoadFailure(problem.plugin, reason)) not in self.failures:
                self.failures.append(failure)
            return None

    def remove(self, problem: str, name: str) -> None:
        """Drop one method of `register`, and what follows from it."""
        method = self._direct.get((problem, name))
        if method is None or method.plugin != SCRIPT:
            raise UnknownMethodError(f"no {problem} method {name!r} was added by register")
        del self._direct[problem, name]
        self._recompose({name})

    def remove_problem(self, name: str) -> None:
        """Drop one problem of `register`, with its methods."""
        if name not in self.problems or self.problems[name].plugin != SCRIPT:
            raise ValueError(f"no problem {name!r} was added by register")
        self._list([problem for problem in self.problems.values() if problem.name != name])
        del self._declarers[name]
        self._direct = {key: method for key, method in self._direct.items() if key[0] != name}
        self._recompose({method for problem, method in self.table if problem == name})

    def _recompose(self, names: set[str]) -> None:
        """Find again what follows from the direct methods of these names."""
        owners = {k: v for k, v in self._owners.items() if k in self._direct or k[1] not in names}
        composed = {key: method for key, method in self.composed.items() if key[1] not in names}
        for key, method in self._direct.items():
            if key[1] in names:
                for new, follower in self._followers(method, self.problems.values()).items():
                    if owners.setdefault(new, owners[key]) == owners[key]:
                        # What a plugin's method gave before is still the same object.
                        old = self.composed.get(new, follower)
                        composed[new] = follower if SCRIPT in (old.plugin, method.plugin) else old
        self._owners, self.composed = owners, composed
        self._publish()

    def _publish(self) -> None:
        self.table = self.composed | self._direct
        self.plans = {}  # Last, so that no plan from the old table gets into the new dictionary.

    def get(self, problem: str, name: str) -> Method:
        try:
            return self.table[problem, name]
        except (KeyError, TypeError):
            pass
        if not isinstance(name, str):
            raise TypeError(f"method must be a name such as 'auto', not {name!r}")
        choices = ["auto", *sorted(known for p, known in self.table if p == problem)]
        message = f"unknown {problem} method {name!r}; {suggest(name, choices)}"
        raise UnknownMethodError(self.with_failures(message))

    def with_failures(self, message: str) -> str:
        """An error about an unknown name, with the plugins that might have had it."""
        broken = ", ".join(sorted({failure.plugin for failure in self.failures}))
        return f"{message}. Not loaded: {broken}" if broken else message
