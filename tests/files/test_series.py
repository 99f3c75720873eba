"""Every shape in which vendors deliver prices gives the returns of the plain table."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scipplugin.files.errors import FileError
from scipplugin.files.readers import read_matrix, read_returns
from tests.files.test_assets import PRICES, RETURNS, assert_moments

NOISE = np.random.default_rng(5).uniform(0.9, 1.1, PRICES.shape)
FIELDS = {
    "Open": (PRICES * NOISE).round(2),
    "Close": PRICES,
    "Low": (PRICES * NOISE**2).round(2),
    "Volume": (1e6 * NOISE**4 + 0 * PRICES).astype(int),
}
QUOTES = pd.concat(FIELDS, axis=1, names=["Price", "Ticker"])
ADJUSTED = pd.concat(FIELDS | {"Close": FIELDS["Low"], "Adj Close": PRICES}, axis=1)
LONG = QUOTES.stack().reset_index()
CODES = {"AAA": 7203, "B b": 6758, "LOW": 9984}


def affixed(pattern, quotes=QUOTES):
    return quotes.set_axis([pattern.format(*column) for column in quotes], axis=1).to_csv()


def side_by_side(series, **how):
    parts = [each.dropna().reset_index() for each in series]
    return pd.concat(parts, axis=1).to_csv(index=False, **how)


OWN_DATES = side_by_side([PRICES["AAA"], PRICES["B b"][::-1], PRICES["LOW"]], header=False)
SHAPES = {
    "fields first": QUOTES.to_csv(),
    "tickers first": QUOTES.swaplevel(axis=1).to_csv(),
    "adjusted": ADJUSTED.to_csv(),
    "no corner": ADJUSTED.rename_axis(None).to_csv(),
    "title": "Daily quotes\n\n" + QUOTES.to_csv(),
    "dot": affixed("{1}.{0}"),
    "quantmod": affixed("{1}.{0}", ADJUSTED).replace("Adj Close", "Adjusted"),
    "prefix": affixed("{0}_{1}", ADJUSTED),
    "space": affixed("{1} {0}", ADJUSTED),
    "no separator": affixed("{1}{0}", ADJUSTED),
    "numbered fields": affixed("{1}_{0}").replace("Close", "4. close").replace("Open", "1. open"),
    "tuples": affixed("('{0}', '{1}')", ADJUSTED),
    "unknown second field": affixed("{1}_{0}", QUOTES[["Close", "Low"]]).replace("_Low", "_Cap"),
    "fields in rows": QUOTES.stack(0).to_csv(),
    "long": LONG.to_csv(index=False),
    "long with an index": LONG.to_csv(),
    "long by ticker": LONG.sort_values("Ticker")[["Ticker", "Close", "Date"]].to_csv(index=False),
    "long and newest first": LONG.sort_values(["Date", "Ticker"], ascending=[False, True]).to_csv(),
    "long without header": PRICES.stack().to_csv(header=False),
    "long with compact dates": LONG.rename(columns={"Date": "d"}).to_csv(date_format="%Y%m%d"),
    "long with a sector": LONG.assign(sector=["x", "y", "x"] * 40).to_csv(index=False),
    "long with text for volumes": LONG.assign(Volume=["1.2M", "3", "4"] * 40).to_csv(index=False),
    "long returns": RETURNS.stack().rename("ret").to_csv(),
    "doubly long": QUOTES.stack([1, 0]).rename("value").to_csv(),
    "own dates": "Date,AAA,Date,B b,Date,LOW\n" + OWN_DATES,
    "names above the dates": "AAA,,B b,,LOW,\n" + OWN_DATES,
    "bloomberg": "AAA,,B b,,LOW,\n" + "Date,PX_LAST," * 2 + "Date,PX_LAST\n" + OWN_DATES,
    "joined files": PRICES[:20].to_csv() + PRICES[20:].to_csv(),
    "second header": PRICES.to_csv() + PRICES.add_prefix("other ").to_csv(),
    "second table": "Prices\n" + PRICES.to_csv() + "\nVolumes\n" + FIELDS["Volume"].to_csv(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_plain_returns(saved, shape):
    assets = read_returns(saved(SHAPES[shape]))
    assert_moments(assets, RETURNS)
    assert_allclose(assets.returns, RETURNS, atol=1e-15)
    assert list(pd.to_datetime(assets.dates)) == list(RETURNS.index)


@pytest.mark.parametrize("shape", ["fields first", "dot", "long", "doubly long", "own dates"])
def test_no_flag_makes_a_shape_misread(saved, shape):
    path = saved(SHAPES[shape])
    assert_moments(read_returns(path, "prices"), RETURNS)
    assert_moments(read_returns(path, row_order="oldest-first"), RETURNS)
    assert_moments(read_returns(path, exclude="B b"), RETURNS.drop(columns="B b"))
    assert_moments(read_returns(path, start="2023-12-20", end=2023), RETURNS["2023-12-21":"2023"])


@pytest.mark.parametrize("shape", ["tickers first", "prefix", "long", "fields in rows"])
def test_the_field_is_noted_and_can_be_chosen(saved, shape):
    path = saved(SHAPES[shape])
    assert any("Close' of each asset" in note for note in read_returns(path).notes)
    assert_moments(read_returns(path, "prices", field="open"), FIELDS["Open"].pct_change()[1:])
    assert_allclose(read_matrix(path, field="Open").matrix, FIELDS["Open"].cov())
    with pytest.raises(FileError, match=r"'Bid' is not one of|names no field"):
        read_returns(path, field="Bid")


@pytest.mark.parametrize(
    "text",
    [
        QUOTES.rename(columns=CODES).to_csv(),
        QUOTES.rename(columns=CODES).swaplevel(axis=1).to_csv(),
        LONG.replace(CODES).to_csv(index=False),
        LONG.replace(CODES).rename(columns={"Ticker": "firm"}).to_csv(index=False),
        RETURNS.rename(columns=CODES).stack().swaplevel().to_csv(date_format="%Y%m%d"),
    ],
    ids=["second row", "first row", "ticker", "any title", "id first"],
)
def test_assets_with_numbers_for_names(saved, text):
    assert_moments(read_returns(saved(text)), RETURNS.rename(columns=lambda c: str(CODES[c])))


def test_fields_that_are_not_known_are_asked_for(saved):
    renamed = {"Open": "Ouv", "Close": "Dernier", "Low": "Bas", "Volume": "Titres"}
    for frame in (QUOTES.rename(columns=renamed), LONG.rename(columns=renamed)):
        path = saved(frame.to_csv())
        with pytest.raises(FileError, match="`field`"):
            read_returns(path, "prices")
        assert_moments(read_returns(path, field="Dernier"), RETURNS)


@pytest.mark.parametrize(
    "names",
    [
        ["Open Text", "Close Brothers", "T Rowe Price"],
        ["Small Value", "Small Growth", "Small Low"],
        ["LOW", "OPEN", "MU"],
        ["A.Close", "B.Close", "C.Close"],
    ],
)
def test_names_that_only_resemble_fields_stay(saved, names):
    assets = read_returns(saved(PRICES.set_axis(names, axis=1).to_csv()))
    assert_moments(assets, RETURNS.set_axis(names, axis=1))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%m/%d/%Y", "%Y%m%d", "%d-%b-%y"])
def test_series_of_unequal_length_are_matched_by_date(saved, spelling):
    prices = PRICES.copy()
    prices.iloc[[4, 9], 0] = prices.iloc[:6, 2] = np.nan
    text = side_by_side([prices[name] for name in prices], date_format=spelling)
    for each in (text, text.replace(",,\n", "\n"), prices.stack().to_csv(date_format=spelling)):
        assert_moments(read_returns(saved(each)), (prices / prices.shift() - 1).dropna())


def test_two_values_for_one_asset_and_date_are_refused(saved):
    assert_moments(read_returns(saved(pd.concat([LONG, LONG[:1]]).to_csv(index=False))), RETURNS)
    with pytest.raises(FileError, match="'AAA' has different values for '2023-12-10'"):
        read_returns(saved(pd.concat([LONG, LONG[:1].assign(Close=1.0)]).to_csv(index=False)))


@pytest.mark.parametrize("title", ["", "yyyymm", "Monat", None])
def test_months_as_numbers_under_any_title(saved, title):
    months = pd.period_range("2019-01", periods=40, freq="M").strftime("%Y%m")
    frame = PRICES.set_axis(months)[::-1]
    assets = read_returns(saved(frame.to_csv(index_label=title, header=title is not None)))
    assert_allclose(assets.returns, RETURNS)


def test_dates_in_several_columns_are_not_a_long_table(saved):
    months = pd.period_range("2019-01", periods=40, freq="M")
    by_month = PRICES.set_axis(pd.MultiIndex.from_arrays([months.year, months.month]))
    assert_moments(read_returns(saved(by_month.to_csv(index_label=["Year", "Month"]))), RETURNS)
    clock = pd.MultiIndex.from_product([PRICES.index[:10], ["9:30", "10:30", "11:30", "12:30"]])
    text = PRICES.set_axis(clock)[::-1].to_csv(index_label=["Date", "Time"])
    assert_moments(read_returns(saved(text)), RETURNS)


def test_codes_in_a_long_table_of_returns(saved):
    frame = RETURNS.stack().rename("RET").astype(object)
    frame.iloc[0], frame.iloc[4] = "C", -66.0
    assert_moments(read_returns(saved(frame.to_csv())), RETURNS[2:])


def test_workbooks_with_merged_cells_and_parquet(saved):
    for frame, write in [
        (QUOTES, pd.DataFrame.to_excel),
        (QUOTES.swaplevel(axis=1).sort_index(axis=1), pd.DataFrame.to_excel),
        (PRICES[::-1], pd.DataFrame.to_parquet),
        (PRICES.tz_localize("America/New_York").rename_axis(None), pd.DataFrame.to_parquet),
        (ADJUSTED, pd.DataFrame.to_parquet),
        (LONG.astype({"Ticker": "category"}), pd.DataFrame.to_parquet),
        (LONG.set_index(["Ticker", "Date"]), pd.DataFrame.to_parquet),
    ]:
        write(frame, stream := io.BytesIO())
        assert_moments(read_returns(saved(stream.getvalue())), RETURNS)


def test_one_of_several_tables(saved):
    path = saved(
        "Made up, for a test.\n\n Returns -- Equal\n"
        + RETURNS.to_csv()
        + "\n Returns -- Doubled\n"
        + (2 * RETURNS).to_csv()
        + "\nCopyright 2024\n"
    )
    first = read_returns(path)
    assert_moments(first, RETURNS)
    assert "first of 2 tables" in first.notes[0]
    for choice in (2, "doubled"):
        assert_moments(read_returns(path, table=choice), 2 * RETURNS)
    for choice in (3, "returns"):
        with pytest.raises(FileError, match="'2: Returns -- Doubled'"):
            read_returns(path, table=choice)


def test_a_spreadsheets_day_numbers_below_several_rows_of_names(saved):
    quotes = QUOTES.set_axis(pd.Index(45000 + np.arange(40), name="Date"))[::-1]
    assert_moments(read_returns(saved(quotes.to_csv())), RETURNS)


def test_fields_without_their_assets_are_refused_under_any_flag(saved):
    with pytest.raises(FileError, match="no row that names their assets"):
        read_returns(saved(QUOTES.droplevel(1, axis=1).to_csv()), "prices")


def test_a_row_of_text_does_not_end_a_table(saved):
    lines = PRICES.to_csv().splitlines()
    lines[20] = "\n2023-12-29,closed,closed,closed"
    with pytest.raises(FileError, match="missing='closed'"):
        read_returns(path := saved("\n".join(lines)))
    expected = PRICES.drop("2023-12-29").pct_change()[1:]
    assert_moments(read_returns(path, missing="closed"), expected)


def test_dates_across_the_top_are_read_as_advised(saved):
    path = saved(PRICES.T.to_csv())
    with pytest.raises(FileError, match="transpose=True"):
        read_returns(path, "prices")
    assert_moments(read_returns(path, transpose=True), RETURNS)


def test_a_late_listing_that_is_left_out_costs_no_rows(saved):
    late = PRICES.assign(late=["typo", *[np.nan] * 30, *range(9)])
    assert_moments(read_returns(saved(late.to_csv()), exclude=["late"]), RETURNS)
    with pytest.raises(FileError, match="the nearest are 'AAA'"):
        read_returns(saved(PRICES.to_csv()), exclude="aaa")


@pytest.mark.parametrize(
    ("flags", "error", "message"),
    [
        ({"start": "2030"}, FileError, "they run from '2023-12-10' to '2024-01-18'"),
        ({"end": "2023-13"}, FileError, "must be like 2020"),
        ({"dates": "first"}, ValueError, "'day-first', 'month-first'"),
        ({"sep": ";"}, TypeError, "delimiter"),
    ],
)
def test_bad_keywords(saved, flags, error, message):
    with pytest.raises(error, match=message):
        read_returns(saved(PRICES.to_csv()), **flags)


@pytest.mark.parametrize(
    "frame",
    [
        RETURNS.cov().assign(mean=RETURNS.mean()),
        RETURNS.cov().assign(mu=RETURNS.mean()).iloc[::-1, [3, 0, 1, 2]],
        pd.concat([RETURNS.cov(), RETURNS.mean().to_frame("Expected return").T]),
    ],
    ids=["last column", "first column", "row"],
)
def test_a_covariance_matrix_with_means(saved, frame):
    path = saved(frame.to_csv())
    assert_moments(read_returns(path), RETURNS)
    assert_moments(read_returns(path, "covariance", exclude="AAA"), RETURNS[["B b", "LOW"]])


def test_a_covariance_matrix_alone_has_no_means(saved):
    assets = read_returns(saved(RETURNS.cov().to_csv()))
    assert (assets.mean, assets.returns) == (None, None)
    assert_allclose(assets.covariance, RETURNS.cov())
