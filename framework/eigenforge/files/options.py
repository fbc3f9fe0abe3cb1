"""What a caller says about a file, in place of a guess."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass

from eigenforge._errors import suggest

SPACE = " "
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_MOST_LISTED = 20


@dataclass(frozen=True)
class Options:
    """As the arguments of `read_matrix`; None leaves a choice to the reader."""

    variable: str | None = None
    header: bool | None = None
    labels: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int = 0
    length: int | None = None
    """For a right-hand side or signs: the rows of their matrix, which settle some doubts."""

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            mark = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or mark.isalnum() or mark in "\"'.+-\n\r":
                raise ValueError(
                    f"the delimiter must be 'tab', 'space' or a mark such as ';', not {mark!r}"
                )
            object.__setattr__(self, "delimiter", mark)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if not isinstance(self.skip_rows, numbers.Integral) or self.skip_rows < 0:
            raise ValueError(f"the rows to skip must be a count, not {self.skip_rows!r}")
        for name, choice in (("header", self.header), ("labels", self.labels)):
            # To pandas, header=0 means that there is one, so no number passes for a truth value.
            if choice is not None and not isinstance(choice, bool):
                raise ValueError(f"{name} must be True, False or None, not {choice!r}")


def choose(wanted: str | None, offered: Mapping[str, str], kind: str = "variable") -> str:
    """The name to read, among those `offered` with a description of each."""
    if not offered:
        raise ValueError(f"it holds no {kind} with numbers")
    if wanted is None and len(offered) > 1:
        listed = [f"{name} ({about})" if about else name for name, about in offered.items()]
        more = ", ..." if len(listed) > _MOST_LISTED else ""
        raise ValueError(
            f"it holds several {kind}s: {', '.join(listed[:_MOST_LISTED])}{more}; "
            "choose one with --variable NAME"
        )
    if wanted is not None and wanted not in offered:
        raise ValueError(
            f"it holds no {kind} {wanted!r} with numbers; {suggest(wanted, list(offered))}"
        )
    return next(iter(offered)) if wanted is None else wanted


def require_unnamed(options: Options) -> None:
    """Raise ValueError if a variable is asked of a file that has none."""
    if options.variable is not None:
        raise ValueError(f"it holds one matrix, and no variable or sheet {options.variable!r}")
