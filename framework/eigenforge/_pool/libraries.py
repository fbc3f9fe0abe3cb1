"""The list of the BLAS libraries in this process. It only grows."""

from typing import NamedTuple

from eigenforge import _blas_library
from eigenforge._pool import controls, loading
from eigenforge._pool.controls import Blas


class Libraries(NamedTuple):
    mark: loading.Mark
    paths: frozenset[str] = frozenset()
    process_wide: tuple[Blas, ...] = ()
    per_thread: tuple[Blas, ...] = ()
    variables: tuple[str, ...] = ()  # Of the environment: they stand in for a count we cannot read.
    spinning: tuple[str, ...] = ()  # The paths of each OpenBLAS that has threads of its own.

    def including(self, blas: Blas | None) -> "Libraries":
        if blas is None:
            return self
        if blas.per_thread:
            return self._replace(per_thread=(*self.per_thread, blas))
        return self._replace(process_wide=(*self.process_wide, blas))


def find() -> Libraries:
    """NumPy's and SciPy's, and any other that is loaded by now."""
    import threadpoolctl  # noqa: F401  (the mark is to cover what this loads)

    extension = _blas_library.module().__file__  # threadpoolctl sees only what is loaded.
    found = _with_new(Libraries(loading.mark(extension)))
    if not found.process_wide and not found.per_thread:
        found = found._replace(variables=("OMP_NUM_THREADS",))
    if (accelerate := controls.loaded_accelerate()) is not None:
        found = found.including(controls.of_accelerate(accelerate))
        found = found._replace(variables=(*found.variables, "VECLIB_MAXIMUM_THREADS"))
    return found


def update(known: Libraries) -> Libraries:
    """These, followed by those that have been loaded since."""
    mark, may_be_blas = known.mark.advance()
    known = known._replace(mark=mark)
    return _with_new(known) if may_be_blas else known


def _with_new(known: Libraries) -> Libraries:
    import threadpoolctl

    for library in threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers:
        if library.filepath not in known.paths:
            known = known.including(controls.of_controller(library))
            known = known._replace(paths=known.paths | {library.filepath})
            if library.internal_api == "openblas" and library.threading_layer == "pthreads":
                known = known._replace(spinning=(*known.spinning, library.filepath))
    return known
