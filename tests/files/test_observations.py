import io
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from scipplugin.files.errors import FileError
from scipplugin.files.readers import read_matrix, read_returns
from scipplugin.files.vectors import read_vector

RNG = np.random.default_rng(8)
FRAME = pd.DataFrame(RNG.normal(5, 1, (30, 8)).round(3), columns=list("abcdefgh"))
COUNTS = (100 * FRAME).round().astype(int).rename(index="g{}_at".format)


@pytest.mark.parametrize(
    ("frame", "names", "corner"),
    [
        (COUNTS, [1, 2, 7, 3, 9, 4, 5, 8], "Gene"),
        (COUNTS, range(1, 9), "transcript"),
        (FRAME, range(400, 416, 2), None),
        (FRAME, np.linspace(1100.5, 1108.2, 8).round(2), None),
        (FRAME, [10107, 14593, 12490, 11850, 93436, 84788, 59328, 22111], None),
        (FRAME, ["fat", *range(850, 864, 2)], None),
    ],
    ids=["samples", "counting", "wavelengths", "fractional", "codes", "mixed"],
)
def test_a_header_of_numbers(saved, frame, names, corner):
    text = frame.set_axis(names, axis=1).to_csv(index=bool(corner), index_label=corner)
    read = read_matrix(saved(text))
    assert read.names == list(map(str, names))
    assert_allclose(read.matrix, frame.cov())


def test_a_first_row_that_may_be_either_is_asked_about(saved):
    path = saved("Spectra\n" + FRAME.set_axis([4, 6, 5, 3, 7, 2, 8, 1], axis=1).to_csv(index=False))
    with pytest.raises(FileError, match=r"header=True if .* or header=False if"):
        read_matrix(path)
    assert_allclose(read_matrix(path, header=True).matrix, FRAME.cov())


def test_ordinary_rows_are_not_taken_for_a_header(saved):
    rng = np.random.default_rng(0)
    for _ in range(100):
        shape = rng.integers(12, 30), rng.integers(3, 11)
        values = rng.lognormal(rng.normal(3, 1, shape[1]), 0.5, shape).round(rng.integers(3))
        path = saved(pd.DataFrame(values).to_csv(header=False, index=False))
        assert_array_equal(read_matrix(path).observations, values)


@pytest.mark.parametrize("code", [-99.99, -999, -9999, "#N/A N/A", "#N/A Invalid Security", ".."])
def test_codes_for_missing_values(saved, code):
    coded = FRAME.astype(object)
    coded.iloc[[0, 7], 2] = code
    assert_allclose(read_matrix(saved(coded.to_csv())).matrix, FRAME.drop([0, 7]).cov())


def test_a_code_among_values_of_its_size_is_a_value(saved):
    frame = FRAME.assign(a=np.linspace(-999, 1000, 30), b=[-99, *FRAME["b"][1:]])
    path = saved(frame.to_csv())
    assert len(read_matrix(path).observations) == 29
    assert_allclose(read_matrix(path, missing="none").matrix, frame.cov())
    assert len(read_matrix(path, missing=[1000]).observations) == 28


def test_scattered_gaps_give_pairwise_covariances(saved):
    rng = np.random.default_rng(2)
    for columns, is_semidefinite in ((20, True), (150, False)):
        returns = pd.DataFrame(rng.normal(0, 0.01, (200, columns)) + rng.normal(0, 0.01, (200, 1)))
        returns = returns.mask(rng.random(returns.shape) < 0.25).add_prefix("s").round(5)
        path = saved(returns.to_csv(na_rep="NA"))
        assets = read_returns(path)
        assert_allclose(assets.mean, returns.mean(), atol=1e-15)
        assert_allclose(assets.covariance.diagonal(), returns.var())
        assert_allclose(assets.covariance, returns.cov(), atol=1e-15 if is_semidefinite else 5e-5)
        assert np.linalg.eigvalsh(assets.covariance)[0] > -1e-15
        assert ("semidefinite" in assets.notes[-1]) != is_semidefinite
    with pytest.raises(FileError, match="needs 2 rows"):
        read_returns(path, gaps="drop")


def test_a_column_that_shares_no_rows_is_named(saved):
    frame = FRAME.copy()
    frame.iloc[3:, 0] = frame.iloc[:3, 1:3] = np.nan
    with pytest.raises(FileError, match="'a' shares 0 with 'b'"):
        read_matrix(saved(frame.to_csv()), gaps="pairwise")


def test_excluded_columns_bear_on_nothing(saved):
    frame = FRAME.assign(code=RNG.integers(1e5, 1e6, 30), assay=[1, "<0.5", *[None] * 28])
    assert_allclose(
        read_matrix(saved(frame.to_csv()), exclude=["code", "assay"]).matrix, FRAME.cov()
    )
    rest = FRAME.drop(columns="b").cov()
    assert_allclose(read_matrix(saved(FRAME.cov().to_csv()), exclude="b").matrix, rest)
    unnamed = read_matrix(saved(FRAME.to_csv(header=False, index=False)), exclude="x2")
    assert unnamed.names[:2] == ["x1", "x3"]


@pytest.mark.parametrize("genes", [list("abcdefgh"), [7157, 672, 1956, 4609, 207, 596, 1, 25]])
def test_variables_in_rows(saved, genes):
    text = FRAME.set_axis(genes, axis=1).rename(index="s{}".format).T.to_csv(index_label="gene")
    read = read_matrix(saved(text), transpose=True, exclude=genes[0])
    assert (read.names, read.row_names[0]) == (list(map(str, genes[1:])), "s0")
    assert_allclose(read.matrix, FRAME.iloc[:, 1:].cov())


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"income": 1000 * FRAME["a"] + 0.5}, "'income' holds 100.0% of the variance"),
        ({"patient_id": RNG.permutation(30)}, "'patient_id' looks like an id"),
        ({"n": np.arange(30) + 7}, "'n' looks like an id"),
        ({"cultivar": np.arange(30) % 3}, "'cultivar' looks like a label"),
    ],
)
def test_suspect_columns_are_noted(saved, column, words):
    assert any(words in note for note in read_matrix(saved(FRAME.assign(**column).to_csv())).notes)
    for plain in (FRAME, COUNTS % 5):
        assert not any("exclude" in note for note in read_matrix(saved(plain.to_csv())).notes)


def matlab(variables, **how):
    savemat(stream := io.BytesIO(), variables, **how)
    return stream.getvalue()


VALUES = FRAME.to_numpy()


@pytest.mark.parametrize(
    "contents",
    [
        matlab({"n": 30, "y": np.ones(30), "X": VALUES}),
        matlab({"X": VALUES}, do_compression=True),
        matlab({"X": VALUES}, format="4"),
        matlab({"X": sparse.csc_array(VALUES)}),
        matlab({"study": {"year": 2020, "X": VALUES}}),
    ],
    ids=["with vectors", "compressed", "version 4", "sparse", "struct"],
)
def test_matlab_files(saved, contents):
    assert_array_equal(read_matrix(saved(contents, "data.mat")).observations, VALUES)


def test_names_and_several_matrices_in_a_matlab_file(saved):
    names = np.array(list(FRAME), dtype=object)
    path = saved(matlab({"X": VALUES, "Twice": 2 * VALUES, "names": names}))
    first = read_matrix(path)
    assert first.names == list(FRAME)
    assert "'2: Twice'" in first.notes[0]
    assert_array_equal(read_matrix(path, table="Twice").observations, 2 * VALUES)


@pytest.mark.parametrize(
    ("contents", "module", "extra"),
    [(matlab({"X": VALUES}), "scipy.io", "matlab"), (FRAME.to_parquet(), "pyarrow", "parquet")],
    ids=["matlab", "parquet"],
)
def test_a_binary_format_names_its_damage_and_its_extra(
    saved, monkeypatch, contents, module, extra
):
    assert_array_equal(read_matrix(saved(contents)).observations, VALUES)
    with pytest.raises(FileError, match="damaged"):
        read_matrix(saved(contents[:-40]))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"'{extra}' extra"):
        read_matrix(saved(contents))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",0\na,0.5\nb,0.25\nc,0.01\n", ["a", "b", "c"]),
        ("ticker;weight\na;50%\nb;25%\nc;1%\n", ["a", "b", "c"]),
        ("a,0.5\nb,0.25\nc,0.01\n", ["a", "b", "c"]),
        ("a,b,c\n0.5,0.25,0.01\n", ["a", "b", "c"]),
        (",0\n0,0.5\n1,0.25\n2,0.01\n", None),
        ("0.5\n0.25\n0.01\n", None),
        ("0.5 0.25 0.01\n", None),
    ],
)
def test_vectors(saved, text, names):
    found, values = read_vector(saved(text))
    assert (found, values.tolist()) == (names, [0.5, 0.25, 0.01])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,1,2\nb,3,4\n", "one number for each"), ("a,1\nb,NA\nc,2\n", "'b' is missing")],
)
def test_what_is_no_vector(saved, text, cause):
    with pytest.raises(FileError, match=cause):
        read_vector(saved(text))
