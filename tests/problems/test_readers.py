import codecs

import numpy as np
import pytest

from motk.problems.readers import read_front, read_knapsack, read_maxcut

GRAPH = "3 2\n1 2 4\n3 2 -1.5\n"
ZITZLER_THIELE = "2 2\n\n+7.5\n1\n+4\n+5\n2\n+6\n+7\n\n+9\n1\n+1\n+2\n2\n+3\n+8\n"
VOPTLIB = "# N\n3\n# P\n2\n# K\n1\n\n1\n2\n3\n\n4\n5\n6\n\n7\n8\n9\n\n15\n"

SAMPLES = [
    (read_maxcut, GRAPH, [3, [[0, 1], [1, 2]], [[4], [-1.5]]]),
    (read_knapsack, ZITZLER_THIELE, [[[5, 7], [2, 8]], [[4, 6], [1, 3]], [7.5, 9]]),
    (read_knapsack, VOPTLIB, [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9]], [15]]),
    (read_front, "2\n25.000000\t35.000000\t\n29.5\t-3e1\t\n", [[25, 35], [29.5, -30]]),
    (read_front, "1 2 3\n4 5 6\n", [[1, 2, 3], [4, 5, 6]]),
]

SAVED_AS = {
    "clean": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# données\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "comments": lambda text: ("% a\nc b\n// c\n" + text.replace("\n", " # 1\n")).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "semicolons": lambda text: text.replace(" ", ";").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "instance.txt"


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(path, saved_as):
    for read, text, expected in SAMPLES:
        path.write_bytes(SAVED_AS[saved_as](text))
        assert [np.asarray(part).tolist() for part in read(path)] == expected


def test_graphs_with_different_edges_are_merged(tmp_path):
    (tmp_path / "a").write_text(GRAPH)
    (tmp_path / "b").write_text("3 2\n2 1 5\n1 3 6\n")
    _, edges, weights = read_maxcut(tmp_path / "a", tmp_path / "b")
    assert edges.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert weights.tolist() == [[4, 5], [0, 6], [-1.5, 0]]
    (tmp_path / "b").write_text("4 0\n")
    with pytest.raises(ValueError, match=r"b, line 1: 4 vertices, but .*a has 3"):
        read_maxcut(tmp_path / "a", tmp_path / "b")


def test_a_knapsack_need_not_keep_its_line_breaks(path):
    path.write_text("2 3 9 1 4 5 2 6 7 3 1 1 8 1 1 2 2 3 8 3 1 1")
    assert read_knapsack(path)[2].tolist() == [9, 8]
    path.write_text("3 2 1\n1 2 3\n2 5 6\n7 8 9\n15")
    assert read_knapsack(path)[2].tolist() == [15]


@pytest.mark.parametrize(
    ("read", "text", "line", "cause"),
    [
        (read_maxcut, "", 1, "empty"),
        (read_maxcut, "3 3\n1 2 4\n", 2, "ends after 1 of its 3 edges"),
        (read_maxcut, GRAPH + "1 3 1\n", 4, "more edges"),
        (read_maxcut, "3 1\n0 2 4\n", 2, "vertex must be a whole number from 1 to 3"),
        (read_maxcut, "3 1\n2 2 4\n", 2, "itself"),
        (read_maxcut, "3 2\n1 2 4\n2 1 4\n", 3, "twice"),
        (read_maxcut, "3 1\n1 2\n", 2, "two vertices and a weight"),
        (read_maxcut, "3 1\n1 2 nan\n", 2, "expected a number"),
        (read_maxcut, "3 1\n1 2 1e999\n", 2, "expected a number"),
        (read_maxcut, "3 1\n1 2 4,5\n", 2, "decimals with a point"),
        (read_maxcut, "3 4\n", 1, "cannot have 4 edges"),
        (read_maxcut, "999999999999 1\n1 2 3\n", 1, "number of vertices"),
        (read_knapsack, "2 999999999999\n", 1, "number of items"),
        (read_knapsack, "9999999\n9999999\n1\n5\n", 4, "ends before profit 2"),
        (read_knapsack, ZITZLER_THIELE[:-3], 16, "ends before the profit of item 2"),
        (read_knapsack, ZITZLER_THIELE.replace("\n2\n+6", "\n3\n+6"), 7, "expected item 2"),
        (read_knapsack, ZITZLER_THIELE.replace("+4", "-4"), 5, "negative"),
        (read_knapsack, VOPTLIB + "1\n", 21, "expected the end"),
        (read_knapsack, "3\n2\n2\n", 3, "1 constraint"),
        (read_front, "# nothing\n", 1, "no points"),
        (read_front, "3\n1 2\n", 2, "has 1 points, but declares 3"),
        (read_front, "1\n1 2\n3 4\n", 3, "has 2 points, but declares 1"),
        (read_front, "1 2\n3\n", 2, "got an empty cell"),
        (read_front, "1,500;2,250\n", 1, "for decimals or for thousands"),
        (read_front, "1 2\n#N/A 3\n", 2, "expected a number"),
        (read_front, "PK\3\4\0\0", 1, "not a text file"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(path, read, text, line, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=rf"instance\.txt, line {line}: .*{cause}"):
        read(path)


def test_huge_files_and_lines_are_refused_unread(path):
    path.write_text("1" * 5_000_000)
    with pytest.raises(ValueError, match=r"line 1: .*too long"):
        read_maxcut(path)
    with path.open("wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(ValueError, match="too large"):
        read_knapsack(path)
