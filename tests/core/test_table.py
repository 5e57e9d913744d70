"""Tables as people save them read as the clean one, or get a message with the true cause."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk._run.points import read_points
from motk.core.table import read_table
from motk.problems.readers import read_front

SPACE = motk.Real([-4, -4], [np.pi, 2000])
ROWS = [[0.5, 1.25], [-2.0, 3.75], [3.0, -0.125]]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "text",
    [
        "x0,x1\n0.5,1.25\n-2,3.75\n3,-0.125",
        '"x1","x0"\r\n"1.25","0.5"\r\n\r\n"3.75","-2"\r\n"-0.125","3"\r\n,\r\n',
        "design no\tx0\tx1\tf0\tnotes\n1\t0.5\t1.25\t7\tthe best\n"
        "2\t-2\t3.75\t8\t\n3\t3\t-0.125\t9\ta b 4\n",
        "Designs of May, 2nd try;;;\n\nx0;x1;total cost;note\n"
        "0,5;1,25;7;\n-2;3,75;8;hm\n3;-0,125;9;\n",
        "sep=;\nX0;X1\n0.5;1.25\n-2;3.75\nX0;X1\n3;-0.125\n",
        "width,x1,f0,f1\n0.5,1.25,1,2\n-2,3.75,1,2\n3,-0.125,1,2\n",
        "x1,x2\n0.5,1.25\n-2,3.75\n3,-0.125\n",
        "width,height,remark\n0.5,1.25,\n-2,3.75,fine\n3,-0.125,\n",
        "# x0 x1\n0.5   1.25  # first\n  -2\t3.75\n% none\n3 -1.25e-1\n",
        ",0,1\n0,0.5,1.25\n1,-2.0,3.75\n2,3.0,-0.125\n",
        '"0,5","1,25"\n"\u22122","3,75"\n"3","-0,125"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_points_read_as_the_clean_file(path, text, encoding):
    path.write_bytes(text.encode(encoding))
    assert read_points(path, SPACE).tolist() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "f0,f1\n0.5,1.25\n-2,3.75\n3,-0.125\n",
        'x0,x1,f0,f1,g0,feasible\n1,1,"0.5",1.25,0,1\n0,1,-2,3.75,0,1\n1,0,3,-0.125,0,1\n',
        "My front\nx0;total cost;f1;note\n1;0,5;1,25;a\n0;-2;3,75;\n1;3;-0,125;\n",
        pd.DataFrame(ROWS).to_csv(index=False),
        pd.DataFrame(ROWS).to_csv(),
        "3\n0.5 1.25\n-2 3.75\n3 -0.125\n",
    ],
)
@pytest.mark.parametrize("m", [None, 2])
def test_a_front_reads_as_the_clean_file(path, text, m):
    path.write_text(text)
    assert read_front(path, m).tolist() == ROWS


def test_a_first_row_of_0_and_1_is_a_point_or_a_header(path):
    path.write_text("0,1\n0.25,0.5\n1,0\n")
    assert len(read_front(path)) == 3
    path.write_text("0,1\n25,35\n29,30\n")
    assert len(read_front(path)) == 2
    path.write_text("0,1\n0.25,0.5\n")
    with pytest.warns(RuntimeWarning, match="read as a header"):
        assert len(read_points(path, SPACE)) == 1


def test_what_was_rounded_past_a_bound_is_the_bound(path):
    path.write_text("x0,x1\n3.141592654,0\n3.1416,0\n3.1417,0\n")
    assert read_points(path, SPACE)[:, 0].tolist() == [np.pi, np.pi, 3.1417]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x0;x1\n0.5;1,250\n", "line 2.*decimals or for thousands"),
        ("x0;x1\n0,5;1.250\n", "line 2.*decimals or for thousands"),
        ("x0,x1\n0.5,\n", "line 2.*'x1', got an empty cell"),
        ("x0,x1\n0,5,1,25\n", "line 2: expected 2 values"),
        ("x0,x1,x2\n1,2,3\n", "'x2'"),
        ("a,b,c\n1,2,3\n", "not clear which"),
        ("x0,x1,x0\n1,2,3\n", "2 columns called 'x0'"),
        ("1,2,3\n", "needs 2 columns"),
        ("x0,x1\n", "no solutions"),
        ("PK\3\4", "Save a workbook as CSV"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(path, text, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=rf"table\.csv.*{cause}"):
        read_points(path, SPACE)


@given(
    st.lists(st.lists(st.floats(-4, 3), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.text('ab ,;"#\n1', max_size=9),
)
def test_notes_of_any_kind_never_shift_the_columns(tmp_path_factory, rows, separator, note):
    path = tmp_path_factory.getbasetemp() / "noted.csv"
    pd.DataFrame(rows, columns=["x0", "x1"]).assign(note=note).to_csv(path, sep=separator)
    assert read_points(path, SPACE).tolist() == rows


@given(st.text('x01f,;\t\n\r ."#-e', max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, newline="")
    for read in read_front, lambda path: read_points(path, SPACE):
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter("ignore")
            assert np.isfinite(read(path)).all()


def test_long_rows_of_bits_that_end_in_text_are_read(tmp_path):
    header = ",".join(f"x{i}" for i in range(2000))
    (tmp_path / "bits.csv").write_text(f"{header},status\n" + ("0,1," * 1000 + "ok\n") * 3)
    table = read_table(tmp_path / "bits.csv")
    assert (len(table), len(table.header)) == (3, 2001)
