"""Files that hold several arrays or a packed one: .npz, .mat and .xlsx; and the size limit."""

import datetime
import gzip
import io
import pickle
import struct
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
    """As MATLAB lays it out. A dict is a struct, and a list an array of structs."""
    h5py, file = pytest.importorskip("h5py"), io.BytesIO()

    def store(group, name, a):
        if isinstance(a, dict):
            item = group.create_group(name)
            for field, value in a.items():
                store(item, field, value)
        elif isinstance(a, list):
            item, hidden = group.create_group(name), group.file.require_group("#refs#")
            for field in a[0]:
                references = [[store(hidden, str(len(hidden)), one[field]).ref] for one in a]
                item.create_dataset(field, data=references, dtype=h5py.ref_dtype)
        elif scipy.sparse.issparse(a):
            item, a = group.create_group(name), a.tocsc()
            item.update(data=a.data, ir=a.indices.astype("u8"), jc=a.indptr.astype("u8"))
            item.attrs["MATLAB_sparse"] = a.shape[0]
        elif isinstance(a, str):
            item = group.create_dataset(name, data=list(a.encode()))
        else:
            pair = [("real", a.real.dtype), ("imag", a.real.dtype)]
            item = group.create_dataset(name, data=(a.view(pair) if a.imag.any() else a).T)
        kind = {str: "char", dict: "struct", list: "struct"}.get(type(a), "double")
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(file, "w", userblock_size=512) as content:
        for name, a in arrays.items():
            store(content, name, a)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


def mat6(**arrays):
    return saved(scipy.io.savemat, arrays)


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


ONE = np.ones((1, 1))


@pytest.mark.parametrize("save", [mat, mat6, mat73])
def test_fields_of_structs(save, read):
    c = normal((2, 3), "complex64")
    content = save(P={"name": "x", "A": scipy.sparse.csc_array(A), "aux": {"n": ONE, "C": c}})
    assert read(content, variable="P.A").tolist() == A.tolist()
    for name in ("P.aux.C", "P.aux"):
        np.testing.assert_array_equal(read(content, variable=name), c, strict=True)
    for name in (None, "P"):
        with pytest.raises(ValueError, match=r"several .*P\.A \(2 × 3\).*P\.aux\.C"):
            read(content, variable=name)
    with pytest.raises(ValueError, match=r"no variable 'P\.name' with numbers"):
        read(content, variable="P.name")
    assert read(save(Problem={"id": ONE, "A": A})).tolist() == A.tolist()


@pytest.mark.parametrize("save", [mat, mat73])
def test_the_only_variable_comes_before_fields(save, read):
    assert read(save(a=A, settings={"tolerance": ONE})).tolist() == A.tolist()
    with pytest.warns(UserWarning, match=r"read a, and not 's\.B'"):
        assert read(save(a=A, s={"B": A.T})).tolist() == A.tolist()


def test_an_array_of_structs(read):
    records = np.array([(A,), (A.T,)], [("K", object)])
    for content in (mat(s=records), mat73(s=[{"K": A}, {"K": A.T}])):
        assert read(content, variable="s(2).K").tolist() == A.T.tolist()


@pytest.mark.parametrize("save", [mat, mat73])
def test_only_the_chosen_field_must_fit(save, read):
    content = save(s={"huge": HUGE, "a": A})
    assert read(content, variable="s.a").tolist() == A.tolist()
    with pytest.raises(ValueError, match=r"needs 8,000\.0 GB"):
        read(content, variable="s.huge")


def element(kind, data):
    return struct.pack("=2I", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_array(kind, *parts):
    return element(14, element(6, struct.pack("=2I", kind, 0)) + b"".join(parts))


def mat_object(name, kind):
    """Its class is "opaque": it has no sizes, and points into an array without a name."""
    names = (element(1, text) for text in (name, b"MCOS", kind))
    return mat_array(17, *names, mat6(a=np.ones((6, 1), "u4"))[128:])


@pytest.mark.parametrize("kind", [b"string", b"datetime"])
def test_an_object_leaves_the_rest_readable(kind, read):
    header, a = mat6(a=A)[:128], mat6(a=A)[128:]
    sizes = element(5, struct.pack("=2i", 1, 1))
    unnamed = mat_array(9, sizes, element(1, b""), element(2, b"x"))
    assert read(header + mat_object(b"when", kind) + a + unnamed).tolist() == A.tolist()
    fields = element(5, struct.pack("=i", 2)) + element(1, b"t\0a\0")
    inside = mat_array(2, sizes, element(1, b"s"), fields, mat_object(b"", kind), a)
    assert read(header + inside + unnamed, variable="s.a").tolist() == A.tolist()


def test_a_damaged_struct_is_refused(read):
    content = mat(s={"a": A})
    for damaged in (content[:-30], content[:-1] + bytes([content[-1] ^ 1])):
        with pytest.raises(ValueError, match=r"ends in the middle|damaged"):
            read(damaged)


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


def with_formula(stored, calculation=b'fullCalcOnLoad="1"'):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx(a=[[1, "=A1-1"]]))) as old,
        zipfile.ZipFile(file, "w") as new,
    ):
        for name in old.namelist():
            markup = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            markup = markup.replace(b'fullCalcOnLoad="1"', calculation)
            new.writestr(name, markup.replace(b"<v/>", b"<v>%d</v>" % stored))
    return file.getvalue()


def test_a_formula_gives_its_stored_value(read):
    assert read(with_formula(2)).tolist() == [[1, 2]]
    assert read(with_formula(0, b"")).tolist() == [[1, 0]]


@pytest.mark.parametrize("flags", [b'fullCalcOnLoad="true"', b'calcMode="manual" calcOnSave="0"'])
def test_the_zero_of_a_formula_that_was_never_computed_is_refused(flags, read):
    with pytest.raises(ValueError, match=r"row 1, column 2 .*placeholder: '=A1-1'"):
        read(with_formula(0, flags))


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
