"""Building blocks for methods, the same for built-in and third-party plugins.

`compiler` makes kernels; `vectors` and `threads` make them fast; `blas`, `arrays`, `rotations`
and `reflectors` hold the operations that methods share. Importing any of them loads LLVM, so
a plugin does it in the module that holds its mathematics, not in the one that registers it.
"""
