"""The options --accuracy and --bounds, and writing a value with only its proved digits."""

import math
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from typing import Annotated, Any

import numpy as np
import typer

import eigenforge
from eigenforge._types import Array
from eigenforge.bounds import CALLS
from eigenforge.cli.subset import Part
from eigenforge.plugin.declarations import Option
from eigenforge.plugin.problem import Call

AccuracyName = Annotated[
    str,
    typer.Option("--accuracy", metavar="NAME", help="absolute, relative, or full for every digit."),
]
WithBounds = Annotated[
    bool, typer.Option("--bounds", help="Prove error bounds, and print only the proved digits.")
]

# Sums of two float64 numbers are exact with this many digits.
_EXACT = Context(prec=1500)


def accuracy_keywords(call: Call, accuracy: str) -> dict[str, Any]:
    """What to pass to the call for --accuracy."""
    if accuracy == "absolute":
        return {}
    if not call.problem.auto_by_accuracy:
        raise ValueError(f"{call.name} takes no --accuracy")
    choices = "absolute", *call.problem.auto_by_accuracy
    Option("absolute", choices=choices).check(f"--accuracy of {call.name}", accuracy)
    return {"accuracy": accuracy}


def require_bounds(call: Call) -> None:
    """Raise ValueError now, rather than after a long solve, if --bounds cannot work."""
    if _whole(call) not in CALLS:
        raise ValueError(f"--bounds is for {', '.join(CALLS)}, not for {call.name}")


def bounds(part: Part, result: Any, a: Array) -> Array:
    """Those of the result of that call."""
    indices: Any = part.indices or None
    return eigenforge.error_bounds(result, a, _whole(part.call), subset_by_index=indices)


def _whole(call: Call) -> str:
    return call.name.removesuffix("_subset")


def proved_rows(values: Array, bounds: Array) -> Array:
    """`proved` for each value."""
    most = math.ceil(np.finfo(values.dtype).nmant * math.log10(2)) + 1
    texts = [
        proved(float(x), float(r), most) for x, r in zip(values.flat, bounds.flat, strict=True)
    ]
    return np.array(texts, str).reshape(values.shape)


def proved(value: float, bound: float, most: int = 17) -> str:
    """The most digits to which all numbers within the bound round alike, or 0 if there are none;
    and how far the exact value may be from the number so written.

    >>> proved(3.14159, 2e-4), proved(2.0, 1e-9), proved(1e-17, 4e-16)
    ('3.14e+00 +/- 1.8e-03', '2.00000000e+00 +/- 1.1e-09', '0 +/- 4.1e-16')
    """
    if not math.isfinite(bound):
        return "0 +/- inf"
    with localcontext(_EXACT):
        low, high = Decimal(value) - Decimal(bound), Decimal(value) + Decimal(bound)
        shown, text = Decimal(0), "0"
        for digits in range(most if low > 0 or high < 0 else 0, 0, -1):
            rounding = Context(prec=digits)
            if rounding.plus(low) == rounding.plus(high):
                shown = rounding.plus(low)
                text = _scientific(shown, digits)
                break
        radius = Context(prec=2, rounding=ROUND_CEILING).plus(max(shown - low, high - shown))
    return f"{text} +/- {_scientific(radius, 2) if radius else 0}"


def _scientific(x: Decimal, digits: int) -> str:
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent):+03d}"
