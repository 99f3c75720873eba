"""Notes on columns that would spoil principal components: ids, labels, and a scale of their own."""

import re

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import listed, quoted

_TITLE_OF_IDS = re.compile(r"(?i:(.*[\W_])?(id|code|key|index|no|nr|number|zip)\.?)|.*[a-z]I[Dd]")
_TITLE_OF_CLASSES = re.compile(
    r"(.*[\W_])?(class|label|target|group|category|cluster|type|outcome|species|diagnosis)",
    re.IGNORECASE,
)
_NEARLY_ALL = 0.9
_MOST_CLASSES = 10
_TELLING_ROWS = 8


def dominance_notes(matrix: Floats, names: list[str]) -> list[str]:
    """A note if one variable holds nearly all of the variance."""
    variances = np.maximum(np.nan_to_num(matrix.diagonal()), 0.0)
    largest = int(variances.argmax())
    if len(names) < 2 or not variances[largest]:
        return []
    share = 1 / (variances / variances[largest]).sum()
    if share < _NEARLY_ALL:
        return []
    return [
        f"{quoted(names[largest])} holds {share:.1%} of the variance, so it decides the first "
        "component; see --standardise and --exclude."
    ]


def label_notes(values: Floats, names: list[str]) -> list[str]:
    """Notes on the columns of whole numbers that seem to name or to class the rows."""
    is_whole = ~(values % 1 > 0).any(axis=0)
    # Among counts or answers on a scale, only its title can mark a column out.
    stands_out = 2 * is_whole.sum() <= len(names) and len(values) >= _TELLING_ROWS
    suspects: dict[str, list[str]] = {"an id": [], "a label": []}
    for j in np.flatnonzero(is_whole):
        column = values[~np.isnan(values[:, j]), j]
        different = len(np.unique(column))
        counts_up = len(column) >= _TELLING_ROWS and bool((column[1:] == column[:-1] + 1).all())
        is_unique = stands_out and j == 0 and different == len(column)
        is_few = 1 < different <= min(_MOST_CLASSES, len(column) / 3)
        if _TITLE_OF_IDS.fullmatch(names[j]) or counts_up or is_unique:
            suspects["an id"].append(names[j])
        elif _TITLE_OF_CLASSES.fullmatch(names[j]) or (stands_out and is_few):
            suspects["a label"].append(names[j])
    return [
        f"{listed(found)} {'looks' if len(found) == 1 else 'each look'} like {kind}, "
        "not a measurement; --exclude leaves a column out."
        for kind, found in suspects.items()
        if found
    ]
