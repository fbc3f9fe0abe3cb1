"""Seeing where a patched call went."""

import pytest

import eigenforge as ef
from eigenforge.drop_in import attempts, routes


@pytest.fixture
def outcomes(monkeypatch):
    """What became of each call that reached an adapter: "here", or a reason."""
    seen = []

    def attempt(*arguments):
        result, outcome = attempts.attempt(*arguments)
        seen.append(outcome)
        return result, outcome

    monkeypatch.setattr(routes.attempts, "attempt", attempt)
    yield seen
    ef.unpatch()
