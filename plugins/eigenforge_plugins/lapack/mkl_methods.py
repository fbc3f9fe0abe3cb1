"""The drivers, bound to MKL, each under the name of its problem."""

from functools import partial

from eigenforge_plugins.lapack import (
    factorizations,
    general,
    hermitian,
    mkl_routines,
    pencils,
    singular,
    subsets,
    updates,
)

eigh = partial(hermitian.eigh, library=mkl_routines)
eigh_tridiagonal = partial(hermitian.eigh_tridiagonal, library=mkl_routines)
eigh_subset = partial(subsets.eigh_subset, library=mkl_routines)
eigh_tridiagonal_subset = partial(subsets.eigh_tridiagonal_subset, library=mkl_routines)
eigh_pencil = partial(subsets.eigh_pencil, library=mkl_routines)
eigh_update = partial(hermitian.eigh_update, library=mkl_routines)
eigh_factored = partial(hermitian.eigh_factored, library=mkl_routines)
tridiagonalize = partial(hermitian.tridiagonalize, library=mkl_routines)
eig = partial(general.eig, library=mkl_routines)
schur = partial(general.schur, library=mkl_routines)
eig_pencil = partial(pencils.eig_pencil, library=mkl_routines)
qz = partial(pencils.qz, library=mkl_routines)
svd = partial(singular.svd, library=mkl_routines)
svd_subset = partial(subsets.svd_subset, library=mkl_routines)
svd_bidiagonal = partial(singular.svd_bidiagonal, library=mkl_routines)
qr = partial(factorizations.qr, library=mkl_routines)
lstsq = partial(factorizations.lstsq, library=mkl_routines)
hessenberg = partial(factorizations.hessenberg, library=mkl_routines)
bidiagonalize = partial(factorizations.bidiagonalize, library=mkl_routines)
cholesky_update = partial(updates.cholesky_update, library=mkl_routines)
streaming_lstsq = partial(updates.streaming_lstsq, library=mkl_routines)
