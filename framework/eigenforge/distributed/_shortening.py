"""Replacing many rows by a few with the same products of columns, through unitary steps alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions import inputs

# Reflectors lose a small row among much larger ones. From this ratio of sizes that is prevented.
_GRADED_FROM = 1e3


def shorten(rows: Array, keep_small_rows: bool = False, **keywords: Any) -> Array:
    """At most as many rows as columns. Each column's error is small beside that column.

    With `keep_small_rows`, graded rows are sorted and the columns pivoted, which does the same for
    each row (Cox and Higham, 1998). The result is then not triangular.
    """
    if len(rows) <= rows.shape[1]:
        inputs.require_finite("a", rows)
        return rows.copy()  # A view would keep the whole block alive.
    if keep_small_rows:
        inputs.require_finite("a", rows)
        sizes = np.abs(rows).max(axis=1, initial=0)
        if sizes.max() / _GRADED_FROM > sizes.min():
            ordered = rows[np.argsort(-sizes, kind="stable")]
            r, columns = ef.qr(ordered, "r", pivoting=True, **keywords)
            return r[:, np.argsort(columns)]
    return ef.qr(rows, "r", **keywords)


@dataclass
class Rows:
    """The reduction of one matrix. The keywords are those of `shorten`."""

    dtype: np.dtype[Any]
    keywords: dict[str, Any]

    def summarize(self, *slabs: Array) -> Array:
        return shorten(slabs[0].astype(self.dtype, copy=False), **self.keywords)

    def join(self, summaries: list[Array]) -> Array:
        return shorten(np.concatenate(summaries), **self.keywords)
