"""LAPACK, through SciPy and through MKL: the baselines, and the only plugin that may call it.

The drivers take a `library`, which is one of the modules `routines` and `mkl_routines`.
"""

from dataclasses import replace
from importlib import metadata
from typing import TypeVar

import eigenforge as ef

_M = TypeVar("_M", bound=ef.Method)


def _with_mkl(methods: list[_M]) -> list[_M]:
    """These methods and, if MKL is installed, the same from MKL. MKL loads on the first call."""
    try:
        metadata.distribution("mkl")
    except metadata.PackageNotFoundError:
        return methods
    return methods + [
        replace(
            method,
            name="mkl",
            function=f"{__name__}.mkl_methods:{method.problem}",
            summary="The second baseline: as lapack, with Intel's MKL.",
        )
        for method in methods
    ]


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return _with_mkl(_solvers())


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return _with_mkl(_transformations())


def _solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="lapack",
            problem="eigh",
            function=f"{__name__}.hermitian:eigh",
            summary="The baseline: LAPACK's syevd and heevd.",
            stacks=True,
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_tridiagonal",
            function=f"{__name__}.hermitian:eigh_tridiagonal",
            summary="The baseline: LAPACK's stevd.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_tridiagonal_subset",
            function=f"{__name__}.subsets:eigh_tridiagonal_subset",
            summary="The baseline: LAPACK's stevx.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_pencil",
            function=f"{__name__}.subsets:eigh_pencil",
            summary="The baseline: the steps of LAPACK's sygvd and hegvd, with no check.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_subset",
            function=f"{__name__}.subsets:eigh_subset",
            summary="The baseline: LAPACK's syevr and heevr.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_update",
            function=f"{__name__}.hermitian:eigh_update",
            summary="The baseline: form the updated matrix and call syevd or heevd.",
        ),
        ef.Solver(
            name="lapack",
            problem="eig",
            function=f"{__name__}.general:eig",
            summary="The baseline: LAPACK's geev.",
        ),
        ef.Solver(
            name="lapack",
            problem="schur",
            function=f"{__name__}.general:schur",
            summary="The baseline: LAPACK's gees.",
        ),
        ef.Solver(
            name="lapack",
            problem="eig_pencil",
            function=f"{__name__}.pencils:eig_pencil",
            summary="The baseline: LAPACK's ggev.",
        ),
        ef.Solver(
            name="lapack",
            problem="qz",
            function=f"{__name__}.pencils:qz",
            summary="The baseline: LAPACK's gges.",
        ),
        ef.Solver(
            name="lapack",
            problem="svd",
            function=f"{__name__}.singular:svd",
            summary="The baseline: LAPACK's gesdd.",
            stacks=True,
        ),
        ef.Solver(
            name="lapack",
            problem="svd_bidiagonal",
            function=f"{__name__}.singular:svd_bidiagonal",
            summary="The baseline: LAPACK's bdsdc.",
        ),
        ef.Solver(
            name="lapack",
            problem="svd_subset",
            function=f"{__name__}.subsets:svd_subset",
            summary="The baseline: a slice of what LAPACK's gesdd gives.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_factored",
            function=f"{__name__}.hermitian:eigh_factored",
            summary="The baseline: form the matrix, losing its small eigenvalues, and call syevd.",
        ),
        ef.Solver(
            name="lapack",
            problem="lstsq",
            function=f"{__name__}.factorizations:lstsq",
            summary="The baseline: LAPACK's gelsd, which also gives the singular values.",
        ),
        ef.Solver(
            name="lapack",
            problem="streaming_lstsq",
            function=f"{__name__}.updates:streaming_lstsq",
            summary="The baseline: LAPACK's geqrf of the triangle above the new rows.",
        ),
    ]


def _transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="lapack",
            problem="tridiagonalize",
            function=f"{__name__}.hermitian:tridiagonalize",
            summary="The baseline: LAPACK's sytrd and hetrd.",
        ),
        ef.Transformation(
            name="lapack",
            problem="qr",
            function=f"{__name__}.factorizations:qr",
            summary="The baseline: LAPACK's geqrf, or geqp3 with pivoting.",
            options={"pivoting": ef.Option(False, "Take the longest remaining column first.")},
        ),
        ef.Transformation(
            name="lapack",
            problem="hessenberg",
            function=f"{__name__}.factorizations:hessenberg",
            summary="The baseline: LAPACK's gehrd.",
        ),
        ef.Transformation(
            name="lapack",
            problem="bidiagonalize",
            function=f"{__name__}.factorizations:bidiagonalize",
            summary="The baseline: LAPACK's gebrd.",
        ),
        ef.Transformation(
            name="lapack",
            problem="cholesky_update",
            function=f"{__name__}.updates:cholesky_update",
            summary="The baseline: form the updated matrix and call potrf.",
        ),
    ]
