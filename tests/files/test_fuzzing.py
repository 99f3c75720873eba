"""Whatever a file holds, a reader gives a sound result or a `FileError`."""

import gzip
import random

import numpy as np
import pytest

from scipplugin.files.assets import ASSET_KINDS, read_assets
from scipplugin.files.covariance import COVARIANCE_KINDS, read_covariance
from scipplugin.files.errors import FileError
from scipplugin.files.tables.options import TableOptions
from scipplugin.files.tables.table import read_table
from tests.files.test_assets import OR_LIBRARY, PRICES, RETURNS
from tests.files.test_covariance import FORMS, NAMED_FORMS
from tests.files.test_series import SHAPES
from tests.files.test_tables import DIALECTS, VALUES, npy, workbook

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = [
    sample.encode() if isinstance(sample, str) else sample
    for sample in [
        *DIALECTS.values(),
        *FORMS.values(),
        *NAMED_FORMS.values(),
        *("".join(text.splitlines(keepends=True)[:12]) for text in SHAPES.values()),
        *[OR_LIBRARY, PRICES[:6].to_csv(), RETURNS[:6].round(3).to_csv(), npy(VALUES)] * 10,
        workbook(data=[["a", "b"], [1, 2.5], [3, None], [5, 6]]),
    ]
]
PIECES = [
    *',,,;\t|  \n\n\n\r""#%.-+()e\0\x0c\x1b²٣\u2028',
    *("0", "1", "2", "3", "0.5", "1,5", "1.234", "nan", "inf", "1e308", "-1e308", "1e-320"),
    *("9" * 30, "9" * 5000, "a", "b", "Date", "id", "Total", "//", "sep=", "2024-01-02", "1/2/03"),
    *("45000", "20240102", "31 Dec 9999 99:99", "2024Q1"),
]
OPTIONS = {
    "delimiter": [",", ";", " ", "\t", '"', "1"],
    "decimal": [".", ","],
    "encoding": ["utf-16", "latin-1", "hex", "idna", "unknown", "\0"],
    "skip_rows": [1, 2, 99],
    "header": [True, False],
    "row_names": [True, False],
    "sheet": ["data", "other"],
    "day_first": [True, False],
    "newest_first": [True, False],
    "table": ["1", "2", "a"],
    "transpose": [True],
    "exclude": [("b",), ("AAA", "Date")],
    "missing": [("0",), ("a", "none")],
    "pairwise": [True, False],
    "field": ["Close", "b"],
    "start": ["2023-12-12"],
}


def damaged(rng):
    if rng.random() < 0.25:
        return "".join(rng.choices(PIECES, k=rng.randrange(25))).encode()
    data = rng.choice(SAMPLES)
    for _ in range(rng.randrange(4)):
        start = rng.randrange(len(data) + 1)
        end = rng.choice([start, start, start + 1, start + 1, start + rng.randrange(20), len(data)])
        piece = rng.choice([b"", rng.randbytes(1), *(p.encode() for p in rng.sample(PIECES, 4))])
        data = data[:start] + piece + data[end:]
    return gzip.compress(data, mtime=0) if rng.random() < 0.02 else data


def check(path, rng):
    """Return how many of the two readers gave a result."""
    chosen = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.05}
    results = 0
    for reader, kinds in [(read_covariance, COVARIANCE_KINDS), (read_assets, ASSET_KINDS)]:
        extra = {"standardise": rng.random() < 0.3} if reader is read_covariance else {}
        try:
            result = reader(path, TableOptions(**chosen), rng.choice([None, None, *kinds]), **extra)
        except FileError as error:
            assert str(error).isprintable()
            continue
        matrix = result.matrix if reader is read_covariance else result.covariance
        assert matrix.shape == (len(result.names),) * 2
        assert np.array_equal(matrix, matrix.T, equal_nan=True)
        assert not np.isinf(matrix).any()
        assert reader is read_covariance or np.isfinite(matrix).all()
        assert getattr(result, "mean", None) is None or np.isfinite(result.mean).all()
        assert all(note.isprintable() for note in result.notes)
        results += 1
    return results


@pytest.mark.parametrize("seed", range(2))
def test_damaged_files(saved, seed):
    rng = random.Random(seed)
    results = sum(check(saved(damaged(rng)), rng) for _ in range(500))
    assert 100 < results < 900


def dressed(rng):
    """A random table, and its text in a random combination of dialects."""
    rows, columns = rng.randint(3, 9), rng.randint(2, 6)
    scale = 10.0 ** rng.randint(-1, 4)
    values = np.round([[rng.gauss(0, scale) for _ in range(columns)] for _ in range(rows)], 2)
    delimiter = rng.choice(",;\t ")
    mark = "." if delimiter == "," else rng.choice(".,")
    cells = [[f"{value:.2f}".replace(".", mark) for value in row] for row in values]
    names = rng.choice(
        [None, [f"v{j}" for j in range(columns)], [f"Nº {j}" for j in range(columns)]]
    )
    label = rng.choice([None, "row{}", "2024-01-1{}", "Acme {} Ltd"])
    if label:
        cells = [[label.format(i), *row] for i, row in enumerate(cells)]
    if names:
        cells.insert(0, [rng.choice(["", "label"]), *names] if label else names)
    quote_all = rng.random() < 0.2
    lines = [
        delimiter.join(f'"{c}"' if quote_all or delimiter in (c or " ") else c for c in row)
        for row in cells
    ]
    end = rng.choice(["", "", delimiter])
    lines = [line + end for line in lines]
    for extra in rng.sample(["", "# a remark, 12", delimiter * columns], rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), extra)
    if names:
        lines = rng.choice([[], ["Quarterly figures"], ["Report for 2024", ""]]) + lines
    lines += rng.choice([[], [""], ["", "Source: own data"]])
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    return values, names, text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_combined_dialects(saved):
    rng = random.Random(0)
    for _ in range(500):
        values, names, data = dressed(rng)
        table = read_table(saved(data))
        assert np.array_equal(table.values, values), data
        assert table.column_names == names, data
