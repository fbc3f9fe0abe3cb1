"""Indefinite QR after Singer (1997), and the factorizations that share its steps."""

import eigenforge as ef

_PIVOTING = ef.Option(
    "complete", "Bunch and Parlett's, or Bunch and Kaufman's.", choices=("complete", "partial")
)
_VARIANTS = {
    "givens": "Trigonometric, hyperbolic and block J-rotations.",
    "householder": "J-reflectors and block J-reflectors.",
    "blocked": "Ordinary blocked QR of each sign; hyperbolic steps only on the few rows left.",
}


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        *(
            ef.Transformation(
                name=f"jqr-{variant}",
                problem="jqr",
                function=f"{__name__}.driver:{variant}",
                summary=summary,
                options={"pivoting": _PIVOTING},
            )
            for variant, summary in _VARIANTS.items()
        ),
        ef.Transformation(
            name="bunch-parlett",
            problem="signed_cholesky",
            function=f"{__name__}.cholesky:bunch_parlett",
            summary="Complete pivoting, which bounds R and keeps small eigenvalues.",
        ),
        ef.Transformation(
            name="bunch-kaufman",
            problem="signed_cholesky",
            function=f"{__name__}.cholesky:bunch_kaufman",
            summary="Partial pivoting, which seldom searches more than two columns a step.",
        ),
        ef.Transformation(
            name="householder",
            problem="jbidiagonalize",
            function=f"{__name__}.bidiagonal:jbidiagonalize",
            summary="J-reflectors from the left and reflectors from the right; restarts on growth.",
        ),
    ]


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="qd",
            problem="eigh_factored",
            function=f"{__name__}.qd:solve",
            summary="Values only: a bidiagonal factor, then differential qd. Errors grow with n.",
            options={
                "max_iterations": ef.Option(
                    200, "The cap on steps, per value on average.", minimum=1
                )
            },
            vectors=False,
        ),
        ef.Solver(
            name="flip-flap",
            problem="eigh_factored",
            function=f"{__name__}.flip_flap:solve",
            summary="QR and JQR in turn: linear convergence, if the moduli of the values differ.",
            options={"max_iterations": ef.Option(3000, "The cap on pairs of steps.", minimum=1)},
            conditional=True,
            max_order=24,
        ),
    ]
