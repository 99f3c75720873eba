import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipplugin.files.covariance import read_covariance
from scipplugin.files.errors import FileError

MATRIX = np.array([[4, 1.5, -1], [1.5, 9, 2], [-1, 2, 16]])
FORMS = {
    "whole": "4,1.5,-1\n1.5,9,2\n-1,2,16\n",
    "size first": "3\n4 1.5 -1\n1.5 9 2\n-1 2 16\n",
    "lower": "4\n1.5,9\n-1,2,16\n",
    "lower with spaces": "4\n1.5 9\n-1 2 16\n",
    "lower with blanks": "4,,\n1.5,9,\n-1,2,16\n",
    "lower with zeros": "4,0,0\n1.5,9,0\n-1,2,16\n",
    "upper": "4 1.5 -1\n9 2\n16\n",
    "upper with blanks": "4,1.5,-1\n,9,2\n,,16\n",
    "upper with tabs": "4\t1.5\t-1\n\t9\t2\n\t\t16\n",
    "upper with zeros": "4,1.5,-1\n0,9,2\n0,0,16\n",
}
NAMED_FORMS = {
    "both sides": ",a,b,c\na,4,1.5,-1\nb,1.5,9,2\nc,-1,2,16\n",
    "columns": "a,b,c\n" + FORMS["whole"],
    "rows": "a,4,1.5,-1\nb,1.5,9,2\nc,-1,2,16\n",
    "no corner": "a b c\na 4 1.5 -1\nb 1.5 9 2\nc -1 2 16\n",
    "rows in another order": ",a,b,c\nc,-1,2,16\na,4,1.5,-1\nb,1.5,9,2\n",
    "dashes below the header": ",a,b,c\n,-,-,-\na,4,1.5,-1\nb,1.5,9,2\nc,-1,2,16\n",
    "lower": ";a;b;c\na;4;;\nb;1,5;9;\nc;-1;2;16\n",
    "ragged lower": ",a,b,c\na,4\nb,1.5,9\nc,-1,2,16\n",
    "upper": ",a,b,c\na,4,1.5,-1\nb,,9,2\nc,,,16\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_matrices_without_names(saved, form):
    read = read_covariance(saved(FORMS[form]))
    assert_array_equal(read.matrix, MATRIX)
    assert read.names == ["x1", "x2", "x3"]
    assert read.observations is None
    assert any("mirrored" in note for note in read.notes) == form.startswith(("lower", "upper"))


@pytest.mark.parametrize("form", NAMED_FORMS)
def test_matrices_with_names(saved, form):
    read = read_covariance(saved(NAMED_FORMS[form]))
    assert_array_equal(read.matrix, MATRIX)
    assert read.names == ["a", "b", "c"]


@pytest.mark.parametrize("names", [[0, 1, 2], [1, 2, 3], [0.25, 1.5, 10.5], [7203, 6758, 9984]])
@pytest.mark.parametrize("corner", [None, "maturity"])
def test_numbers_as_names(saved, names, corner):
    read = read_covariance(saved(pd.DataFrame(MATRIX, names, names).to_csv(index_label=corner)))
    assert_array_equal(read.matrix, MATRIX)
    assert read.names == list(map(str, names))


def test_observations_give_the_sample_covariance_of_complete_rows(saved):
    frame = pd.DataFrame(np.random.default_rng(1).normal(1e6, 1, (20, 3)), columns=list("abc"))
    frame.iloc[[2, 5], 1] = np.nan
    path = saved(frame.assign(empty=np.nan, constant=0.1).to_csv())
    read = read_covariance(path)
    assert read.names == ["a", "b", "c", "constant"]
    assert_allclose(read.matrix[:3, :3], frame.dropna().cov(), rtol=1e-8)
    assert not read.matrix[3].any()
    assert "Used 18 of 20 rows" in read.notes[-1]
    correlations = read_covariance(path, standardise=True).matrix
    assert_allclose(correlations[:3, :3], frame.dropna().corr(), rtol=1e-8)


@pytest.mark.parametrize(
    "text",
    ["1,2,3\n4,5,7\n9,8,2\n", "4,1.5,-1\n1.5,9,2\n", ",a,b,c\na,4,1.5,-1\nb,1.5,9,2\n"],
    ids=["square", "truncated", "truncated with names"],
)
def test_a_table_that_may_be_either_needs_the_flag(saved, text):
    with pytest.raises(FileError, match="--input observations"):
        read_covariance(saved(text))
    with pytest.raises(FileError, match=r"not symmetric|must be square"):
        read_covariance(saved(text), kind="matrix")
    read = read_covariance(saved(text), kind="observations")
    assert_allclose(read.matrix, np.cov(read.observations.T))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FORMS["whole"][1:], "no value for 'x1' with 'x1'"),
        ("#REF!" + FORMS["whole"][1:], "line 1: '#REF!' is not a finite number"),
        (NAMED_FORMS["both sides"].replace("b,1.5", "b,1.6"), "'a' with 'b' is both 1.5 and 1.6"),
        (NAMED_FORMS["lower"].replace(";2;", ";;"), "no value for 'b' with 'c'"),
        (FORMS["size first"][:-8], "announces 3 rows, but 2 follow"),
        ("a,b\n1,2\n", "needs 2 rows"),
    ],
)
def test_faults(saved, text, cause):
    with pytest.raises(FileError, match=cause):
        read_covariance(saved(text))


def test_public_matrices(data_folder):
    paths = sorted((data_folder / "spca").glob("*.csv"))
    assert paths
    for path in paths:
        assert_allclose(read_covariance(path).matrix, np.loadtxt(path, delimiter=","), rtol=1e-9)
