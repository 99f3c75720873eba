"""Assets from a covariance matrix, which may have their means in a further row or column."""

import re
from dataclasses import replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.asset_data import Assets
from scipplugin.files.errors import FileError, counted, quoted
from scipplugin.files.tables.matrices import is_matrix, symmetric_values
from scipplugin.files.tables.table import Table

_MEAN = re.compile(
    r"mu|μ|means?|e\W?r\W?|((mean|exp(ected)?|average|avg)[\W_]*)?ret(urn)?s?", re.IGNORECASE
)


def holds_covariance(table: Table) -> bool:
    """Whether a table is a symmetric matrix, apart from any means."""
    matrix = _without_means(table)[0]
    return len(matrix.values) > 1 and is_matrix(matrix)


def assets_of_matrix(table: Table, is_declared: bool) -> Assets:
    """Read the matrix. Correlations pass for covariances only if the user declares it."""
    table, mean = _without_means(table)
    names = table.column_names or table.row_names or table.names("asset")
    covariance = symmetric_values(table, names)
    if not is_declared and np.allclose(covariance.diagonal(), 1):
        raise FileError(
            "this is a matrix of correlations, but a covariance matrix is needed; multiply each "
            "entry by the two volatilities"
        )
    means = "no means" if mean is None else "their means"
    table.notes.append(f"Read as the covariance of {counted(len(names), 'asset')}, with {means}.")
    return Assets(mean, covariance, names, None, None, None, table.notes)


def require_complete(assets: Assets) -> None:
    """Refuse an asset that has no variance or no mean."""
    for what, values in (("variance", assets.covariance.diagonal()), ("mean", assets.mean)):
        if values is not None and (missing := np.isnan(values)).any():
            name = quoted(assets.names[int(missing.argmax())])
            raise FileError(f"the {what} of {name} is missing; give it, or --exclude {name}")


def _without_means(table: Table) -> tuple[Table, Floats | None]:
    """The square part, and the means in the order of its columns. MU is also a ticker."""
    values, rows, columns = table.values, table.row_names, table.column_names
    excess = values.shape[1] - values.shape[0]
    names, others = (columns, rows) if excess == 1 else (rows, columns)
    found = [i for i, n in enumerate(names or []) if _MEAN.fullmatch(n) and n not in (others or [])]
    if abs(excess) != 1 or not names or len(found) != 1:
        return table, None
    rest = names[: found[0]] + names[found[0] + 1 :]
    if excess == -1:
        return replace(table, values=np.delete(values, found, 0), row_names=rest), values[found[0]]
    mean = values[:, found[0]]
    if rows and sorted(rows) == sorted(rest):
        position = {name: i for i, name in enumerate(rows)}
        mean = mean[[position[name] for name in rest]]
    return replace(table, values=np.delete(values, found, 1), column_names=rest), mean
