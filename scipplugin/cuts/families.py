"""The registry of the families of cuts. A new family takes a file of its own and a line here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from scipplugin._checks import Floats
from scipplugin.cuts import covers, hull, lifted, perspective, submodular
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.majorant import Majorant


@dataclass(frozen=True)
class Family:
    """One choice of `cuts`.

    Attributes
    ----------
    label : the head of its column in ``scipplugin gaps``.
    majorants : returns candidates for the right-hand side of α·x ≤ c₀ + c·z. Each holds one row for
        each ball, or several such layers. The lowest at the point becomes the cut.
    knapsack_cuts : takes a knapsack's sizes and room and a point z, and returns the coefficients
        and limits of cuts in z alone.
    is_costly : whether it waits until the other families tail off, and keeps to the root.
    in_lp : whether it is rows for SCIP's LP. If not, only the search uses it.
    """

    name: str
    label: str
    majorants: Callable[[Balls], list[Majorant]] | None = None
    knapsack_cuts: Callable[[Floats, float, Floats], list[tuple[Floats, float]]] | None = None
    is_default: bool = True
    is_costly: bool = False
    in_lp: bool = True


# Each column of `gaps` adds one family to those above it.
REGISTRY = (
    Family("bigm", "big-M"),
    Family("perspective", "+ perspective", perspective.majorants),
    Family("submodular", "+ (17)", submodular.majorants, is_default=False),
    Family("lifted", "+ lifted", lifted.majorants, covers.knapsack_cuts),
    Family("nonnegative", "+ nonnegative", in_lp=False),
    Family("hull", "+ hull", hull.majorants, hull.knapsack_cuts, is_costly=True),
)
FAMILIES = tuple(family.name for family in REGISTRY)
DEFAULT_CUTS = tuple(family.name for family in REGISTRY if family.is_default)
MAJORANTS = {family.name: family.majorants for family in REGISTRY if family.majorants}
COSTLY = frozenset(family.name for family in REGISTRY if family.is_costly)
KNAPSACK_CUTS = {family.name: family.knapsack_cuts for family in REGISTRY if family.knapsack_cuts}


def checked_cuts(cuts: Iterable[str] | str) -> tuple[str, ...]:
    """Return the chosen families in their standard order. One name may stand alone."""
    if not isinstance(cuts, Iterable):
        raise TypeError(f"cuts must be a collection of names from {FAMILIES}, not {cuts!r}")
    chosen = [cuts] if isinstance(cuts, str) else list(cuts)
    for family in chosen:
        if family not in FAMILIES:
            raise ValueError(f"cuts holds {family!r}, but the families are {', '.join(FAMILIES)}")
    return tuple(family for family in FAMILIES if family in chosen)


def lp_families(cuts: tuple[str, ...]) -> tuple[str, ...]:
    """Return those of the chosen families that are rows for SCIP's LP."""
    return tuple(family.name for family in REGISTRY if family.in_lp and family.name in cuts)
