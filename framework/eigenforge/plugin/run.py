"""The conventions that all calls share, for the author of a new one."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.registry import find_call
from eigenforge.plugin.selection import select

_Result = TypeVar("_Result")


class Run:
    """One use of a call: its operands checked and scaled, its method chosen, and its `info`.

    Parameters
    ----------
    problem
        The name of the problem, or of one of its calls.
    *operands
        One value for each that it declares. A stack is for the caller to loop over.
    method, trace, options, accuracy
        What the user passed; `options` holds the method's own keywords.
    vectors
        False if a method that gives only values will do.

    Attributes
    ----------
    operands
        C-ordered copies in one dtype, each divided by a power of two if it is far from 1. Signs
        stay integers.
    exponents
        Those powers.
    info
        For the result.

    Examples
    --------
    >>> run = Run("eigh", [[2.0**600, 0], [0, 0]], method="lapack")
    >>> run.operands[0].max(), run.exponents, run.info.method
    (np.float64(0.5), (601,), 'lapack')
    """

    def __init__(
        self,
        problem: str,
        *operands: Any,
        method: str = "auto",
        trace: bool = False,
        options: Mapping[str, Any] | None = None,
        accuracy: str = "absolute",
        vectors: bool = True,
    ) -> None:
        declared = find_call(problem).problem
        if len(operands) != len(declared.operands):
            kinds = [operand.kind for operand in declared.operands]
            raise TypeError(f"{problem} has the operands {kinds}, but got {len(operands)}")
        a = declared.matrix.check("a", operands[0])
        arrays = [a]
        for operand, value in zip(declared.operands[1:], operands[1:], strict=True):
            arrays.append(operand.check(operand.kind, value, a))
            if operand.kind == "rhs":  # Only a file's row or column stands for a vector.
                arrays[-1] = _sides(value, len(a))
        self._dtype = np.result_type(*(x for x in arrays if x.dtype.kind != "i"))
        self.operands, self.exponents = zip(*map(self._scaled, arrays), strict=True)
        self._method, self._settings = select(
            declared.name, method, min(a.shape), self._dtype, vectors, {**(options or {})}, accuracy
        )
        self.info = Info(declared.name, self._method.name, trace)

    def _scaled(self, array: Array) -> tuple[Array, int]:
        if array.dtype.kind == "i":
            return array, 0
        work = np.array(array, self._dtype, order="C")
        exponent = inputs.safe_exponent(inputs.largest_part(work), self._dtype)
        return inputs.times_power_of_two(work, -exponent, in_place=True), exponent

    def solve(
        self,
        *arguments: Any,
        returns: Mapping[str, tuple[tuple[int, ...], type | None] | None],
        **keywords: Any,
    ) -> list[Any]:
        """Call the method with these arguments and its options, and check what it returns.

        `returns` names the parts in their order; a method with one part returns it bare. Each has
        its shape and its type: `float` or `complex` in the operands' precision, `int`, or None
        for their dtype. None in the place of the pair leaves a part unchecked. A wrong shape, NaN
        or infinity is a `MethodError`.
        """
        name, dtype = self._method.name, self._dtype
        returned = self._method._run(self.info, arguments, keywords | self._settings)
        parts = outputs.unpack(name, returned, *returns) if len(returns) > 1 else [returned]
        dtypes: dict[type | None, Any] = {
            float: inputs.REAL_OF[dtype],
            complex: inputs.COMPLEX_OF[dtype],
            int: np.dtype(np.intp),
            None: dtype,
        }
        return [
            outputs.finite_array(name, field, part, form[0], dtypes[form[1]]) if form else part
            for (field, form), part in zip(returns.items(), parts, strict=True)
        ]

    def unscaled(self, name: str, values: Array, exponent: int | None = None) -> Array:
        """`values` times 2^exponent, by default the matrix's; or a `ResultOverflowError`."""
        exponent = self.exponents[0] if exponent is None else exponent
        return outputs.unscaled(name, np.array(values), exponent)

    def finish(self, result: _Result) -> _Result:
        """The result with `info` attached; its class must be a subclass of a named tuple."""
        vars(result)["info"] = self.info
        return result


def _sides(value: Any, rows: int) -> Array:
    b = inputs.as_array("rhs", value)
    if b.ndim not in (1, 2) or len(b) != rows:
        raise ValueError(f"rhs must be a vector or a matrix of {rows} rows, not of shape {b.shape}")
    return b
