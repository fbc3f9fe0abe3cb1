"""The whole eigenproblem of small matrices in one kernel: balancing, Schur form, eigenvectors."""

from eigenforge import Array
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.vectors import conj, lanes, load, muladd, splat, store, total, zero
from eigenforge.steps import general
from eigenforge_plugins.francis import MAX_ITERATIONS, small


@kernel_with(allocates=True)
def eig(a: Array, w: Array, right: Array, left: Array, declined: Array) -> tuple[int, int, int]:
    """Returns how many matrices it declined, the sweeps for the others, and how many it scaled."""
    return _solve_each(a, w, right, left, declined, general.new_workspace(a, w))


@inner
def _solve_each(
    a: Array, w: Array, right: Array, left: Array, declined: Array, space: general.Workspace
) -> tuple[int, int, int]:
    refused = iterations = scaled = 0
    for index in range(len(a)):
        balancing, solved, sweeps = general.balance(a[index], space), False, 0
        if balancing.factor != 0:
            zh = space.zh if len(right) or balancing.needs_vectors else space.no_columns
            _reduce(space.t, zh, balancing.low, balancing.high, space.spare[0])
            solved, sweeps = small.iterate(space.t, zh, MAX_ITERATIONS, space.errors[:0])
        if solved and general.finish(space, balancing, index, w, right, left):
            iterations, scaled = iterations + sweeps, scaled + balancing.is_scaled
        else:
            declined[index], refused = True, refused + 1
    return refused, iterations, scaled


@inner
def _reduce(h: Array, zh: Array, low: int, high: int, u: Array) -> None:
    """Hessenberg form by Householder's reflectors u, with Qᴴ in zh. Rows are whole vectors.

    Only columns low:high need any. Pivoting, and taking one side after the other, keep the small
    entries of a graded matrix.
    """
    n = len(h)
    for i in range(n if zh.shape[1] else 0):
        for j in range(0, zh.shape[1], lanes(zh)):
            store(zh, (i, j), zero(zh))
        zh[i, i] = 1
    for j in range(0, u.size, lanes(u)):
        store(u, j, zero(u))
    for k in range(low, high - 2):
        _pivot(h, zh, k)
        u[k] = 0
        for i in range(k + 1, n):
            u[i], h[i, k] = h[i, k], 0
        beta, tau = make_reflector(u[k + 1 : n])
        if tau != 0:
            start = (k + 1) & -lanes(h)
            _from_right(h, start, u, tau)
            _from_left(h, k + 1, start, u, tau)
            _from_left(zh, k + 1, 0, u, tau)
        h[k + 1, k] = beta


@kernel_with(from_python=False, inline=True)
def _pivot(h: Array, zh: Array, k: int) -> None:
    """Bring the largest entry below the diagonal of column k up to row k + 1."""
    pivot, peak = k + 1, magnitude(h[k + 1, k])
    for i in range(k + 2, len(h)):
        pivot, peak = i if magnitude(h[i, k]) > peak else pivot, max(peak, magnitude(h[i, k]))
    _swap_rows(h, k + 1, pivot)
    _swap_rows(zh, k + 1, pivot)
    for i in range(len(h)):
        h[i, k + 1], h[i, pivot] = h[i, pivot], h[i, k + 1]


@kernel_with(from_python=False, inline=True)
def _swap_rows(a: Array, p: int, q: int) -> None:
    for j in range(0, a.shape[1], lanes(a)):
        upper = load(a, (p, j))
        store(a, (p, j), load(a, (q, j)))
        store(a, (q, j), upper)


@kernel_with(from_python=False, inline=True)
def _from_right(a: Array, start: int, u: Array, tau: complex) -> None:
    for i in range(len(a)):
        sums = zero(a)
        for j in range(start, a.shape[1], lanes(a)):
            sums = muladd(load(a, (i, j)), load(u, j), sums)
        weight = splat(a, -tau * total(sums))
        for j in range(start, a.shape[1], lanes(a)):
            store(a, (i, j), muladd(conj(load(u, j)), weight, load(a, (i, j))))


@inner
def _from_left(a: Array, top: int, start: int, u: Array, tau: complex) -> None:
    for j in range(start, a.shape[1], lanes(a)):
        sums = zero(a)
        for i in range(top, len(a)):
            sums = muladd(load(a, (i, j)), splat(a, u[i].conjugate()), sums)
        sums = sums * splat(a, -tau.conjugate())
        for i in range(top, len(a)):
            store(a, (i, j), muladd(splat(a, u[i]), sums, load(a, (i, j))))
