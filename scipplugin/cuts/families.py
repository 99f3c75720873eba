"""The names of the families of cuts."""

from collections.abc import Iterable

FAMILIES = ("bigm", "perspective", "submodular", "lifted")
DEFAULT_CUTS = ("bigm", "perspective", "lifted")


def checked_cuts(cuts: Iterable[str] | str) -> tuple[str, ...]:
    """Return the chosen families in their standard order. One name may stand alone."""
    if not isinstance(cuts, Iterable):
        raise TypeError(f"cuts must be a collection of names from {FAMILIES}, not {cuts!r}")
    chosen = [cuts] if isinstance(cuts, str) else list(cuts)
    for family in chosen:
        if family not in FAMILIES:
            raise ValueError(f"cuts holds {family!r}, but the families are {', '.join(FAMILIES)}")
    return tuple(family for family in FAMILIES if family in chosen)
