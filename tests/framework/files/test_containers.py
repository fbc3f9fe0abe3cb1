"""Files that hold several arrays or a packed one: .npz, .mat and .xlsx; and the size limit."""

import datetime
import gzip
import io
import pickle
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from eigenforge.files import limits
from support import DTYPES, normal

A = np.array([[1.5, 0, 2], [0, -3, 0.1]])
HUGE = scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(10**7, 10**5))


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def npz(**arrays):
    return saved(np.savez_compressed, **arrays)


def mat(**arrays):
    return saved(scipy.io.savemat, arrays, do_compression=True)


def mat4(**arrays):
    return saved(scipy.io.savemat, arrays, format="4")


def mat73(**arrays):
    """As MATLAB lays it out."""
    h5py, file = pytest.importorskip("h5py"), io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as content:
        for name, a in arrays.items():
            if scipy.sparse.issparse(a):
                item, a = content.create_group(name), a.tocsc()
                item.update(data=a.data, ir=a.indices.astype("u8"), jc=a.indptr.astype("u8"))
                item.attrs["MATLAB_sparse"] = a.shape[0]
            elif isinstance(a, str):
                item = content.create_dataset(name, data=list(a.encode()))
            else:
                pair = [("real", a.real.dtype), ("imag", a.real.dtype)]
                item = content.create_dataset(name, data=(a.view(pair) if a.imag.any() else a).T)
            item.attrs["MATLAB_class"] = np.bytes_("char" if isinstance(a, str) else "double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


def xlsx(corner=(1, 1), **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for i, row in enumerate(rows, corner[0]):
            for j, value in enumerate(row, corner[1]):
                sheet.cell(i, j, value)
    return saved(book.save)


@pytest.mark.parametrize("save", [npz, mat, mat4, mat73])
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_only_array_keeps_every_bit(save, dtype, read):
    a = normal((2, 3), dtype)
    for pack in (bytes, gzip.compress):
        np.testing.assert_array_equal(read(pack(save(a=a, about="text"))), a, strict=True)


@pytest.mark.parametrize("save", [npz, mat, mat4, mat73, xlsx])
def test_choosing_among_several(save, read):
    content = save(first=A, second=A.T)
    assert read(content, variable="second").tolist() == A.T.tolist()
    with pytest.raises(ValueError, match=r"several .*first.*second.*variable=NAME"):
        read(content)
    with pytest.raises(ValueError, match="did you mean 'first'"):
        read(content, variable="frist")


def sparse_npz(a):
    return saved(scipy.sparse.save_npz, a)


@pytest.mark.parametrize("save", [sparse_npz, mat, mat4, mat73])
def test_sparse_matrices_become_dense_if_they_fit(save, read):
    for layout in ("csr", "csc", "coo"):
        assert read(save(a=scipy.sparse.coo_array(A).asformat(layout))).tolist() == A.tolist()
    with pytest.raises(ValueError, match=r"needs 8,000\.0 GB"):
        read(save(a=HUGE))


def test_a_sparse_index_out_of_range_is_refused(read):
    with pytest.raises(ValueError, match="indices"):
        read(npz(format=b"csr", shape=[1, 1], data=[1.0], indices=[10**6], indptr=[0, 1]))


@pytest.mark.parametrize("save", [npz, mat, mat73, xlsx])
def test_a_cut_file_is_a_value_error(save, read):
    content = save(a=A)
    with pytest.raises(ValueError, match="matrix: "):
        read(content[:-30])


def test_nothing_is_unpickled(read):
    for content in (npz(a=np.array([None])), pickle.dumps(A)):
        with pytest.raises(ValueError, match="never unpickled"):
            read(content)


def test_a_sheet_as_people_lay_it_out(reported):
    rows = [["Results"], [], [None, 2019, 2020], [2019, 1.234, " 2,5"], [2020, "\u22123", 1e-300]]
    a, report = reported(xlsx(corner=(3, 2), about=[["Read me"]], data=rows))
    assert a == [[1.234, 2.5], [-3, 1e-300]]
    assert all(part in report for part in ("row 3", "row 5 as a header", "column 2 as labels"))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "formula with no stored value"),
        (datetime.date(2020, 1, 2), "date"),
        (None, "empty"),
        (True, "not a number"),
        ("#DIV/0!", "not a number"),
        ("1,234", "decimals or thousands"),
    ],
)
def test_a_cell_that_is_no_number(value, message, read):
    with pytest.raises(ValueError, match=f"row 2, column 2 .*{message}"):
        read(xlsx(data=[[1.5, 2], [3, value]]))


def test_a_formula_gives_its_stored_value(read):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx(a=[[1, "=1+1"]]))) as old,
        zipfile.ZipFile(file, "w") as new,
    ):
        for name in old.namelist():
            markup = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, markup.replace(b"<v/>", b"<v>2</v>"))
    assert read(file.getvalue()).tolist() == [[1, 2]]


@pytest.mark.parametrize(("save", "package"), [(xlsx, "openpyxl"), (mat73, "h5py")])
def test_a_missing_extra_is_named(save, package, read, monkeypatch):
    content = save(a=A)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=f"pip install {package}"):
        read(content)


@pytest.mark.parametrize("save", [npz, mat, mat73, xlsx, lambda a: saved(np.savetxt, a)])
def test_the_limit_holds_for_every_format(save, read, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_MAX_BYTES", "47")
    with pytest.raises(ValueError, match="2 × 3 matrix needs 48 bytes"):
        read(save(a=A))
    monkeypatch.setenv("EIGENFORGE_MAX_BYTES", "48")
    assert read(save(a=A)).shape == A.shape


def test_gzip_is_not_unpacked_beyond_the_limit(read, monkeypatch):
    monkeypatch.setenv("EIGENFORGE_MAX_BYTES", "1000")
    filler = gzip.compress(b"1\n" * 2**20) * 1000
    with pytest.raises(ValueError, match=r"at least 4\.2 MB"):
        read(filler)
    start = gzip.compress(b"%%MatrixMarket matrix array real general\n100000 100000\n")
    with pytest.raises(ValueError, match=r"needs 80\.0 GB"):
        read(start + filler)


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/pod/job", "pod/memory.max"), ("4:memory:/docker/1", "memory/memory.limit_in_bytes")],
)
def test_a_container_lowers_the_limit(membership, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{membership}\n")
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("1000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.delenv("EIGENFORGE_MAX_BYTES", raising=False)
    monkeypatch.setattr(limits, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    with pytest.raises(ValueError, match=r"needs 8\.0 MB, and the limit is 1\.0 MB"):
        limits.require_room((1000, 1000), 8)
