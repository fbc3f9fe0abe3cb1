"""BLAS bindings, vectors, array operations and rotations."""

import numpy as np
import pytest

from eigenforge.kernels import arrays, vectors
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, trmm
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.rotations import givens, jacobi, rotate
from eigenforge.kernels.sequences import PANEL_BYTES, apply_sweeps, pack_identity, unpack
from support import DTYPES, REAL_DTYPES, assert_close, normal

OPS = {PLAIN: lambda a: a, TRANSPOSE: lambda a: a.T, ADJOINT: lambda a: a.conj().T}
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def inside(a):
    """A copy that is a view into a larger array of NaN."""
    view = np.full((a.shape[0] + 2, a.shape[1] + 3), np.nan, a.dtype)[1:-1, 2:-1]
    view[...] = a
    return view


@every_dtype
@pytest.mark.parametrize(("m", "k", "n"), [(4, 5, 3), (1, 5, 1), (3, 1, 4), (2, 0, 3), (0, 2, 3)])
def test_gemm(m, k, n, dtype):
    a, b, c = normal((m, k), dtype), normal((k, n), dtype, 1), normal((m, n), dtype, 2)
    for op_a in OPS:
        for op_b in OPS:
            factors = inside(OPS[op_a](a)), op_a, inside(OPS[op_b](b)), op_b
            target = inside(c)
            gemm(2.0, *factors, -0.5, target)
            assert_close(target, 2 * a @ b - 0.5 * c, k)
            assert np.isfinite(target.base).sum() == c.size
            target[...] = np.nan
            gemm(1.0, *factors, 0.0, target)
            assert_close(target, a @ b, k)


@every_dtype
@pytest.mark.parametrize("op", OPS)
def test_trmm(op, dtype):
    t, b = normal((4, 4), dtype), normal((4, 3), dtype, 1)
    left, right = inside(b), inside(b.T)
    trmm(inside(t), op, left, True)
    trmm(inside(t), op, right, False)
    assert_close(left, OPS[op](np.triu(t)) @ b, 4)
    assert_close(right, b.T @ OPS[op](np.triu(t)), 4)


@pytest.mark.parametrize("rows", [1, 2])
def test_blas_refuses_rows_with_gaps(rows):
    b, c = np.ones((3, 3)), np.ones((rows, 3))
    for a in (np.ones((rows, 6))[:, ::2], np.ones((3, 4)).T[:rows], c[:, ::-1]):
        with pytest.raises(ValueError, match="contiguous rows"):
            gemm(1.0, a, PLAIN, b, PLAIN, 0.0, c)


def test_blas_refuses_shapes_that_do_not_match():
    a = np.ones((2, 3))
    with pytest.raises(ValueError, match="shapes"):
        gemm(1.0, a, PLAIN, a, PLAIN, 0.0, a)
    with pytest.raises(ValueError, match="shapes"):
        trmm(np.eye(3), PLAIN, a, True)


@kernel
def every_vector_operation(x, y, out):
    a, b = vectors.load(x, 1), vectors.load(y, 1)
    vectors.store(out, (0, 0), a + b - vectors.zero(x))
    vectors.store(out, (1, 0), a * b)
    vectors.store(out, (2, 0), vectors.muladd(a, b, a))
    vectors.store(out, (3, 0), vectors.conj_muladd(a, b, a))
    vectors.store(out, (4, 0), vectors.conj(a))
    vectors.store(out, (5, 0), vectors.splat(x, y[0]))
    vectors.store(out, (6, 0), vectors.load_first(x, 1, vectors.lanes(x) - 1))
    return vectors.total(a)


@every_dtype
def test_vectors(dtype):
    lanes = vectors.VECTOR_BYTES // np.dtype(dtype).itemsize
    x, y, out = normal(lanes + 1, dtype), normal(lanes + 1, dtype, 1), np.empty((7, lanes), dtype)
    total = every_vector_operation(x, y, out)
    a, b = x[1:], y[1:]
    expected = [a + b, a * b, a * b + a, a.conj() * b + a, a.conj(), [y[0]] * lanes, [*a[:-1], 0]]
    assert_close(out, expected)
    assert_close(np.array(total, dtype), a.sum(), lanes)


@every_dtype
def test_array_operations_at_every_length(dtype):
    alpha = normal(1, dtype, 2)[0]
    for n in range(36):
        x, y = normal(n, dtype), normal(n, dtype, 1)
        assert_close(np.array(arrays.dot(x, x + y), dtype), np.vdot(x, x + y), n)
        assert arrays.largest(x) == np.abs(arrays.real_view(x)).max(initial=0)
        padded = np.full(n + 2, 7, dtype)
        z = padded[1:-1]
        arrays.copy(y, z)
        arrays.axpy(alpha, x, z)
        assert_close(z, y + alpha * x)
        arrays.scale(alpha, x, z)
        assert_close(z, alpha * x)
        arrays.fill(z, 3.0)
        assert padded.tolist() == [7, *[3] * n, 7]


@every_dtype
def test_aligned_empty(dtype):
    for rows in range(50, 60):
        a = arrays.aligned_empty((rows, 51), dtype)
        assert (a.shape, a.dtype, a.ctypes.data % 64, a.flags.carray) == (
            (rows, 51),
            dtype,
            0,
            True,
        )


def test_unit_scale():
    sizes = [0.0, 0.5, 1.0, 3.0, 5e-324, 1.7e308]
    assert list(map(arrays.unit_scale, sizes)) == [1, 1, 0.5, 0.25, 2.0**1022, 2.0**-1022]


@pytest.mark.parametrize("size", [2.0**-1070, 2.0**-520, 1.0, 2.0**520, 2.0**1021])
@pytest.mark.parametrize(("f", "g"), [(3.0, -4.0), (0.0, 5.0), (-5.0, 0.0), (3j, 2.4 + 3.2j)])
def test_givens_at_any_scale(f, g, size):
    if isinstance(f, complex):
        size = max(size, 2.0**-1000)
    c, s, r = givens(f * size, g * size)
    assert_close([c, s, r / size], [f.conjugate() / 5, g.conjugate() / 5, 5])
    x, y = np.array([f]), np.array([g])
    rotate(x, y, c, s)
    assert_close([x[0], y[0]], [5, 0])


def test_givens_of_zeros_is_the_identity():
    assert givens(0.0, 0.0) == (1, 0, 0)


@pytest.mark.parametrize("size", [1e-300, 1.0, 1e308])
@pytest.mark.parametrize(
    ("p", "b", "q"), [(1, 0.1, -1), (0.5, 1, 0.5), (-1, -1, 0.3), (1, 0, -1), (1, 1e-7, 0)]
)
def test_jacobi_at_any_scale(p, b, q, size):
    c, s, first, second = jacobi(p * size, b * size, q * size)
    rotation = np.array([[c, -s], [s, c]])
    assert abs(s) <= c
    assert_close(rotation @ np.diag([first / size, second / size]) @ rotation.T, [[p, b], [b, q]])


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("n", [2, 16, 33, 70])
def test_sweeps_equal_their_rotations_one_by_one(n, dtype):
    rng, width = np.random.default_rng(n), PANEL_BYTES // np.dtype(dtype).itemsize
    sweeps = np.array([rng.choice(n, 2, replace=False) for _ in range(12)])
    expected, rotations = np.eye(n), []
    for start, end in sweeps:
        step = np.sign(end - start)
        for i in range(start, end, step):
            angle = rng.uniform(0, 7)
            rotations.append((np.cos(angle), np.sin(angle)))
            rotate(expected[i], expected[i + step], *rotations[-1])
    panels, matrix = np.full((-(-n // width), n, width), np.nan, dtype), np.empty((n, n), dtype)
    spans = np.empty((len(panels), 2), np.int64)
    pack_identity(panels, spans)
    apply_sweeps(panels, spans, sweeps, np.array(rotations, dtype), 0, len(panels))
    unpack(panels, matrix)
    assert_close(matrix, expected, n)
