"""What version 0.1.0 offered still holds: its names and signatures, and its pickles."""

import inspect
import json
import pickle

import numpy as np
import pytest

import eigenforge as ef
from support import ROOT, assert_accurate, assert_close
from support.interface import interface

RELEASE = ROOT / "tests" / "data" / "release-0.1.0"


def keeps(old, new):
    """Whether every call that fits the old parameters means the same with the new ones."""
    if old is None or new is None:
        return old is None

    def positional(words):
        ends = [k for k, word in enumerate(words) if word.startswith("*")]
        return [word.partition("=")[0] for word in words[: min(ends, default=len(words))]]

    before, bare = positional(old), [word.partition("=")[0] for word in new]
    return (
        positional(new)[: len(before)] == before
        and all(word in new or word in bare or word == "*" for word in old)
        and all(word in old or "=" in word or word.startswith("*") for word in new)
    )


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 d=3 * e=4 c=2 **more", True),
        ("a b=1 c=2", True),
        ("a b=2 * c=2", False),
        ("a b * c=2", False),
        ("a d=3 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("x b=1 * c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_only_additions_count_as_compatible(new, verdict):
    assert keeps(["a", "b=1", "*", "c=2"], new.split()) == verdict


def test_the_released_names_and_signatures_hold():
    released, now = json.loads((RELEASE / "interface.json").read_text("utf-8")), interface()
    assert [name for name in released if name not in now] == []
    changed = {
        name: (old, now[name]) for name, old in released.items() if not keeps(old, now[name])
    }
    assert changed == {}


@pytest.fixture(scope="module")
def stored():
    content = (RELEASE / "objects.pickle").read_bytes()
    for module in (b"problems.results", b"problems.indefinite_results", b"api.streaming"):
        assert b"eigenforge." + module in content
    return pickle.loads(content)


def test_pickled_results_load_whole(stored):
    for inputs, result in stored["results"]:
        assert isinstance(result.info, ef.Info)
        assert_accurate(result, *inputs)
    released = json.loads((RELEASE / "interface.json").read_text("utf-8"))
    names = [name.removeprefix("eigenforge.") for name in released if name.endswith("Result")]
    assert {type(result) for _, result in stored["results"]} == {getattr(ef, n) for n in names}


def test_other_pickled_values_load(stored):
    assert type(stored["accuracy"]) is ef.Accuracy and stored["accuracy"].ok
    assert type(stored["solution"]) is inspect.signature(ef.ilstsq).return_annotation
    assert_close(stored["solution"].x, [1.0])


def test_a_pickled_fit_goes_on(stored):
    fit = stored["fit"]
    assert type(fit) is ef.StreamingLstsq and fit.rows == 3
    fit.add([1, 3], 5)
    a = np.vander(np.arange(4.0), 2, increasing=True)
    assert_close(fit.solve().x, np.linalg.lstsq(a, [1, 2, 4, 5])[0], 4)
