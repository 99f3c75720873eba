"""What every reader of assets returns."""

from dataclasses import dataclass

from scipplugin._checks import Floats


@dataclass(frozen=True)
class Assets:
    """The mean and covariance of returns, for one period of the file.

    Attributes
    ----------
    mean
        None for a covariance matrix that comes without.
    min_return, min_weight, max_weight
        The required return, and each asset's least and most weight if it is held.
        None unless the file gives them.
    notes
        Sentences for the user on how the file was read.
    returns, dates
        The rows behind the mean and the covariance, with NaN where one is missing, and their
        labels. None if the file has no such rows, or no labels.
    """

    mean: Floats | None
    covariance: Floats
    names: list[str]
    min_return: float | None
    min_weight: Floats | None
    max_weight: Floats | None
    notes: list[str]
    returns: Floats | None = None
    dates: list[str] | None = None
