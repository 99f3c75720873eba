"""Numbers that stand for no value."""

from collections.abc import Sequence

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import counted
from scipplugin.files.tables.numerals import parse_number

_USUAL_CODES = (
    *(-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99),
    *(-99999.0, -999999.0),
)
# A code is taken as one only if no other value of its column comes this close to it.
_NEAREST = 0.75


def without_codes(
    values: Floats, given: Sequence[str], notes: list[str], more: Sequence[float] = ()
) -> Floats:
    """Put NaN for the `given` codes, and for usual ones that lie far below the other values.

    `more` are usual codes of one kind of data.
    """
    coded = np.isin(
        values, [code for text in given if (code := parse_number(text, ".")) is not None]
    )
    hint = ""
    if "none" not in given and (usual := np.isin(values, (*_USUAL_CODES, *more))).any():
        lowest = np.where(usual | coded | np.isnan(values), np.inf, values).min(axis=0)
        # Data of the Kenneth French library may come near their code, which is a total loss.
        usual &= (lowest > _NEAREST * values) | ((values == -99.99) & (lowest > values))
        hint = " (--missing none keeps such codes as numbers)" if usual.any() else ""
        coded |= usual
    if not coded.any():
        return values
    codes = " or ".join(f"{code:g}" for code in np.unique(values[coded]))
    notes.append(f"Took {counted(int(coded.sum()), 'value')} of {codes} to be missing{hint}.")
    return np.where(coded, np.nan, values)
