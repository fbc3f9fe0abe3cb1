"""The QR algorithm as textbooks first present it: without shifts, or with one."""

import eigenforge as ef

_OPTIONS = {
    "max_iterations": ef.Option(3000, "The cap on steps for one deflation.", minimum=1),
    "reduction": ef.Option("auto", "The `hessenberg` method that comes first."),
}
_SHIFT = ef.Option("wilkinson", "The shift.", choices=("wilkinson", "rayleigh"))


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="qr-unshifted",
            problem="schur",
            function=f"{__name__}.iteration:solve",
            summary="Plain QR steps: linear convergence, if the moduli of the eigenvalues differ.",
            options=_OPTIONS,
            conditional=True,
            max_order=100,
        ),
        ef.Solver(
            name="qr-single-shift",
            problem="schur",
            function=f"{__name__}.iteration:solve",
            summary="QR steps with one shift: quadratic convergence, but not for every matrix.",
            options={**_OPTIONS, "shift": _SHIFT},
            conditional=True,
            max_order=200,
        ),
    ]
