import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipplugin.files.assets import read_assets
from scipplugin.files.errors import FileError
from scipplugin.files.tables.options import TableOptions

GROWTH = 1 + np.random.default_rng(3).normal(0, 0.02, (40, 3))
PRICES = pd.DataFrame(
    (np.cumprod(GROWTH, axis=0) * [1500, 40, 7]).round(2),
    index=pd.date_range("2023-12-10", periods=40, name="Date"),
    columns=["AAA", "B b", "LOW"],
)
RETURNS = (PRICES / PRICES.shift() - 1).dropna()


def assert_moments(assets, returns, rtol=1e-9):
    assert assets.names == list(returns.columns)
    assert_allclose(assets.mean, returns.mean(), rtol=rtol)
    assert_allclose(assets.covariance, returns.cov(), rtol=rtol)


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%d-%b-%y"),
        *("%b %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00-05:00"),
        "%m/%d/%Y 4:00 PM",
    ],
)
def test_dates_put_the_prices_in_order(saved, spelling, order):
    assets = read_assets(saved(PRICES[::order].to_csv(date_format=spelling)))
    assert_moments(assets, RETURNS)
    assert any("sorted by date" in note for note in assets.notes) == (order == -1)


@pytest.mark.parametrize(
    "labels",
    [
        45000 + np.arange(40),
        1_700_000_000 + 86400 * np.arange(40),
        1_700_000_000_000 + 86_400_000 * np.arange(40),
        1980 + np.arange(40),
        pd.period_range("2020-01", periods=40, freq="M"),
        pd.period_range("2010Q1", periods=40, freq="Q"),
    ],
    ids=["spreadsheet days", "unix seconds", "unix milliseconds", "years", "months", "quarters"],
)
def test_other_periods(saved, labels):
    text = PRICES.set_axis(labels)[::-1].to_csv(index_label="date")
    assert_moments(read_assets(saved(text)), RETURNS)


def test_a_workbook_with_dates(saved):
    stream = io.BytesIO()
    PRICES[::-1].to_excel(stream)
    assert_moments(read_assets(saved(stream.getvalue())), RETURNS)


def test_the_day_is_asked_for_only_if_it_changes_the_order(saved):
    monthly = PRICES[:12].set_axis(pd.date_range("2024-01-01", periods=12, freq="MS"))
    assert_moments(read_assets(saved(monthly.to_csv(date_format="%d/%m/%Y"))), RETURNS[:11])
    dates = ["02/01/2024", "09/01/2024", "01/02/2024", "08/02/2024"]
    path = saved(PRICES[:4].set_axis(dates).to_csv())
    with pytest.raises(FileError, match="--dates day-first"):
        read_assets(path)
    assert_moments(read_assets(path, TableOptions(day_first=True)), RETURNS[:3])


@pytest.mark.parametrize(
    ("start", "spelling"), [("2023-12-10", "%y-%m-%d"), ("1968-12-10", "%d.%m.%y")]
)
def test_two_digit_years_are_not_trusted_to_reorder_rows(saved, start, spelling):
    path = saved(PRICES.set_axis(pd.date_range(start, periods=40)).to_csv(date_format=spelling))
    with pytest.raises(FileError, match="--row-order"):
        read_assets(path)
    assert_moments(read_assets(path, TableOptions(newest_first=False)), RETURNS)


def test_without_dates_the_order_is_noted_and_can_be_given(saved):
    path = saved(PRICES[::-1].to_csv(index=False))
    assert any("--row-order" in note for note in read_assets(path).notes)
    assert_moments(read_assets(path, TableOptions(newest_first=True)), RETURNS)


@pytest.mark.parametrize(
    "text",
    [
        PRICES.map("${:,.2f}".format).to_csv(),
        PRICES.map("{:,.2f}".format).to_csv(sep=";").translate(str.maketrans(",.", ".,")),
        "Price,Close,Close,Close\nTicker,AAA,B b,LOW\nDate,,,\n" + PRICES.to_csv(header=False),
        "Date,AAA,B b,LOW\n,-,-,-\n" + PRICES.to_csv(header=False),
        PRICES.reset_index().to_csv(),
        PRICES.to_csv().replace("\n2023-12-12", "\n2023-12-11 12:00,,,\n2023-12-12"),
    ],
    ids=["dollars", "european", "three header rows", "dashes", "index and dates", "holiday"],
)
def test_prices_as_programs_save_them(saved, text):
    assert_moments(read_assets(saved(text)), RETURNS)


def test_no_return_spans_a_missing_price(saved):
    prices = PRICES.copy()
    prices.iloc[:5, 1] = prices.iloc[20, 0] = np.nan
    assets = read_assets(saved(prices.to_csv()))
    assert_moments(assets, RETURNS.drop(RETURNS.index[[0, 1, 2, 3, 4, 19, 20]]))
    assert any("Used 32 of 39 rows" in note and "'B b'" in note for note in assets.notes)


def test_returns(saved):
    assert_moments(read_assets(saved(RETURNS.to_csv())), RETURNS)
    path = saved(RETURNS.map("{:.12%}".format).to_csv())
    for kind in (None, "returns", "percent-returns"):
        assert_moments(read_assets(path, kind=kind), RETURNS)


def test_a_code_for_a_missing_return(saved):
    percentages = 100 * RETURNS
    percentages.iloc[0, 1] = -99.99
    assets = read_assets(saved(percentages.to_csv()), kind="percent-returns")
    assert_moments(assets, RETURNS[1:])
    assert "Took 1 value of -99.99 to be missing" in assets.notes[0]


@pytest.mark.parametrize(
    ("frame", "kind", "returns"),
    [
        (100 * RETURNS, "percent-returns", RETURNS),
        (1 + RETURNS, "returns", 1 + RETURNS),
        (RETURNS.abs(), "returns", RETURNS.abs()),
        (RETURNS.assign(AAA=RETURNS["AAA"].map("{:.12%}".format)), "returns", RETURNS),
        ((PRICES / PRICES.iloc[0])[:10], "prices", RETURNS[:9]),
    ],
    ids=["percent", "gross", "positive", "some signs", "short index"],
)
def test_doubtful_values_need_the_flag(saved, frame, kind, returns):
    path = saved(frame.to_csv())
    with pytest.raises(FileError, match=f"--input {kind}"):
        read_assets(path)
    assert_moments(read_assets(path, kind=kind), returns)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (RETURNS.corr(), "correlations"),
        (RETURNS.cov().assign(alpha=RETURNS.mean()), "must be called 'mean'"),
        (RETURNS.assign(level=4000.0), "give --exclude 'level'"),
        (PRICES.assign(shares=np.tile([1e6, 2e6], 20)), "give --exclude 'shares'"),
        (RETURNS.T, "named by dates"),
        (RETURNS.stack().droplevel(1), "more than one row"),
        (PRICES.set_axis(["Open", "High", "Close"], axis=1), "one asset's quotes"),
        (pd.concat([PRICES, PRICES[-1:]]), "'2024-01-18' has more than one row"),
        (PRICES.rename({PRICES.index[3]: "soon"}), "'soon' is not a date"),
        (PRICES.replace(PRICES.iloc[1, 1], 0), "'B b' in row '2023-12-11' is 0"),
        (PRICES[:2], "needs 2 rows of returns"),
    ],
)
def test_tables_that_are_something_else(saved, frame, cause):
    with pytest.raises(FileError, match=cause):
        read_assets(saved(frame.to_csv()))


OR_LIBRARY = (
    " 3\n .01 .1\n .02 .2\n -.03 .3\n 1 1 1.0\n 1 2 .5\n 1 3 -.25\n 2 2 1\n 2 3 0\n 3 3 1\n"
)


@pytest.mark.parametrize(
    "text",
    [
        OR_LIBRARY,
        OR_LIBRARY.strip().replace("\n ", "\r\n").replace(" ", ","),
        OR_LIBRARY.replace("1 2", "2 1"),
    ],
)
def test_or_library(saved, text):
    assets = read_assets(saved(text))
    assert_array_equal(assets.mean, [0.01, 0.02, -0.03])
    assert_allclose(assets.covariance, [[0.01, 0.01, -0.0075], [0.01, 0.04, 0], [-0.0075, 0, 0.09]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 3\n .01", " 999999999999\n .01", "limit of 10,000"),
        (" 3\n .01", " 4\n .01", "line 5: expected 2 numbers"),
        (" 2 3 0\n 3 3 1\n", "", "only 2 of 3 correlations"),
        (" 3 3 1\n", " 3 3", "line 10: expected 3 numbers"),
        ("2 3 0", "2 4 0", "line 9: assets are numbered from 1 to 3"),
        ("2 3 0", "2 3 1.5", "line 9: a correlation"),
        ("2 2 1", "2 1 .4", "another correlation"),
        (".02 .2", ".02 -.2", "line 3: a standard deviation"),
    ],
)
def test_or_library_faults(saved, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read_assets(saved(OR_LIBRARY.replace(old, new)))


def test_frangioni_gentile(saved):
    files = {
        "txt": "2\n0.01 0\n0.02 0\n",
        "mat": "2\n4 1\n1 9\n",
        "rho": "0.015 // required\n",
        "bds": "0.1 0.6\n0.2 0.7\n",
    }
    for path in [saved(text, f"small.{suffix}") for suffix, text in files.items()]:
        assets = read_assets(path)
        assert_array_equal(assets.mean, [0.01, 0.02])
        assert_array_equal(assets.covariance, [[4, 1], [1, 9]])
        assert_array_equal([assets.min_weight, assets.max_weight], [[0.1, 0.2], [0.6, 0.7]])
        assert assets.min_return == 0.015
    with pytest.raises(FileError, match=r"small\.bds: expected 2 lines"):
        read_assets(saved("0.1 0.6\n", "small.bds"))
    with pytest.raises(FileError, match=r"\.mat file .* is missing"):
        read_assets(saved("3\n1 0\n2 0\n3 0\n", "alone.txt"))


def test_public_prices(data_folder):
    path = data_folder / "prices" / "pypfopt_stock_prices.csv"
    prices = pd.read_csv(path, index_col=0)
    assert_moments(read_assets(path), (prices / prices.shift() - 1).dropna())


@pytest.mark.parametrize("name", ["pard200_a", "pard200_b"])
def test_public_frangioni_gentile(data_folder, name):
    stem = data_folder / "mv" / name
    assets = read_assets(f"{stem}.txt")
    assert_array_equal(assets.mean, np.loadtxt(f"{stem}.txt", skiprows=1)[:, 0])
    assert_array_equal(assets.covariance, np.loadtxt(f"{stem}.mat", skiprows=1))
    assert_array_equal([assets.min_weight, assets.max_weight], np.loadtxt(f"{stem}.bds").T)
    assert assets.min_return == np.loadtxt(f"{stem}.rho", comments="//")
