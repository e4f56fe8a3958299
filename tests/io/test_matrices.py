import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chronnectome as cn
from chronnectome.io.matrices import in_order_of, read_matrix


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(3, 6),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, n, marks, encoding, header, index
):
    path, names = tmp_path_factory.getbasetemp() / "matrix.csv", [f"région{i}" for i in range(n)]
    table = pd.DataFrame(np.random.default_rng(n).integers(9999, size=(n, n)) / 4, names, names)
    table.to_csv(
        path, sep=marks[0], decimal=marks[1], encoding=encoding, header=header, index=index
    )
    values, found = read_matrix(path)
    assert np.array_equal(values, table)
    assert found == (names if header or index else None)


def test_arrays_workbooks_and_numbered_tables(tmp_path):
    matrix = np.arange(9.0).reshape(3, 3)
    np.save(tmp_path / "a.npy", matrix)
    pd.DataFrame(matrix).to_excel(tmp_path / "a.xlsx")
    pd.DataFrame(matrix).to_csv(tmp_path / "a.csv")
    (tmp_path / "titled.csv").write_text("sep=;\nCounts;;\n\n0;1;2\n3;4;5\n6;7;8")
    for path in tmp_path.iterdir():
        values, names = read_matrix(path)
        assert (values.tolist(), names) == (matrix.tolist(), None)


def test_names_decide_the_order():
    matrix, names = np.array([[1, 2], [3, 4]]), ["ctx-rh-cuneus", "lh_cuneus"]
    assert in_order_of(["cuneus-lh", "cuneus-rh"], matrix, names, "f").tolist() == [[4, 3], [2, 1]]
    with pytest.raises(cn.ChronnectomeError, match="f lacks Cz"):
        in_order_of(["Cz"], matrix, names, "f")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6", "not a square"),
        ("1,2\n3,4\n5,6", "not a square"),
        ("0;1,200\n1,200;0", "thousands"),
        ("0;1.200\n7;0", "thousands"),
        ("0,1\n3,inf", "inf"),
        (",a,a\na,1,2\na,3,4", "once"),
    ],
)
def test_other_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(cn.ChronnectomeError, match=cause):
        read_matrix(tmp_path / "a.csv")
