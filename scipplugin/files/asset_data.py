"""What every reader of assets returns."""

from dataclasses import dataclass

from scipplugin._checks import Floats


@dataclass(frozen=True)
class Assets:
    """The mean and covariance of returns, for one period of the file.

    Attributes
    ----------
    min_return, min_weight, max_weight
        The required return, and each asset's least and most weight if it is held.
        None unless the file gives them.
    notes
        Sentences for the user on how the file was read.
    """

    mean: Floats
    covariance: Floats
    names: list[str]
    min_return: float | None
    min_weight: Floats | None
    max_weight: Floats | None
    notes: list[str]
