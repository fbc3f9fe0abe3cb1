"""The command line. Plugins add commands to it through the `eigenforge_commands` hook.

The names here let such a command take a problem and its files as `eigenforge solve` does.
"""

from eigenforge.cli.app import main
from eigenforge.cli.arguments import (
    AsJson,
    Dtype,
    MatrixSource,
    ProblemName,
    load_matrix,
    matrix_name,
)
from eigenforge.cli.operands import OperandFiles, pose, with_operand_options
from eigenforge.cli.reading import GUESS, with_reading_options
from eigenforge.cli.subset import SubsetText, find_part
from eigenforge.files.options import Options as ReadingOptions

__all__ = [
    "GUESS",
    "AsJson",
    "Dtype",
    "MatrixSource",
    "OperandFiles",
    "ProblemName",
    "ReadingOptions",
    "SubsetText",
    "find_part",
    "load_matrix",
    "main",
    "matrix_name",
    "pose",
    "with_operand_options",
    "with_reading_options",
]
