"""Octave's own text files, in which comments give each variable's name and type."""

import re

import numpy as np

from eigenforge._types import Array
from eigenforge.files.delimited import read_delimited
from eigenforge.files.limits import require_room
from eigenforge.files.options import SPACE, Options, choose

_VARIABLE = re.compile(r"^# name: (.*)\n# type: (?:global )?(.*)\n((?:# (?!name:).*\n)*+)", re.M)
_PLAIN = re.compile(r"(float )?(complex )?(scalar|matrix|diagonal matrix)|bool( matrix)?")
_SIZES = re.compile(r"# rows: (\d+)\n# columns: (\d+)\n")


def is_octave(text: str) -> bool:
    return "# type: " in text and _VARIABLE.search(text) is not None


def read_octave(text: str, variable: str | None) -> Array:
    """One variable."""
    heads = list(_VARIABLE.finditer(text))
    ends = [head.start() for head in heads[1:]] + [len(text)]
    found = {h[1]: (h, end) for h, end in zip(heads, ends, strict=True) if "string" not in h[2]}
    head, end = found[choose(variable, {name: head[2] for name, (head, _) in found.items()})]
    name, kind, sizes = head[1], head[2], _SIZES.fullmatch(head[3])
    if not _PLAIN.fullmatch(kind) or ("matrix" in kind and sizes is None):
        raise ValueError(f"{name} is not a full matrix of two dimensions; save it with -v7")
    shape = (int(sizes[1]), int(sizes[2])) if sizes else (1, 1)
    require_room(shape, 16 if "complex" in kind else 8)
    options = Options(header=False, labels=False, delimiter=SPACE, decimal=".")
    a = read_delimited(text[head.end() : end], options, [], text.count("\n", 0, head.end()) + 1)
    stored = (min(shape), 1) if "diagonal" in kind else shape
    if a.shape != stored:
        raise ValueError(f"{name} should have {stored[0]} rows of {stored[1]}, not shape {a.shape}")
    if "diagonal" in kind:
        diagonal, a = a[:, 0], np.zeros(shape, a.dtype)
        np.fill_diagonal(a, diagonal)
    return a
