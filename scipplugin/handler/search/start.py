"""Decides whether a model is searched, and by which method."""

from collections.abc import Sequence

from pyscipopt import Model

from scipplugin._compiled import kernel
from scipplugin.handler import library
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.search import scip_calls
from scipplugin.handler.search.driver import Driver
from scipplugin.handler.search.reader import Reading, read
from scipplugin.handler.tuning import Tuning
from scipplugin.relaxation.presolve.reduction import MOST_CAPS, reduce, reduce_to_switches
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.prospects import has_fixed_alpha, has_many_radii, is_too_large
from scipplugin.relaxation.search import LazySearch, Splits, first_split, planted
from scipplugin.relaxation.separable.search import separable_search
from scipplugin.relaxation.supports.search import KERNEL, SupportSearch, suits

_SEARCHED_CUTS = {
    frozenset({"bigm", "perspective", *more}) for more in ((), ("lifted",), ("lifted", "hull"))
}


def chosen_splits(attachments: Sequence[Attachment], tuning: Tuning) -> Splits | None:
    """Return None if some choice of cuts has no counterpart in the search's relaxation."""
    chosen = [set(attachment.cuts) for attachment in attachments]
    if all(cuts >= {"bigm", "perspective"} for cuts in chosen):
        return Splits(True, tuning.adapt_diagonal, all("nonnegative" in cuts for cuts in chosen))
    is_small = sum(len(attachment.form.y) for attachment in attachments) <= 2000
    return Splits(False) if is_small and all(cuts == {"bigm"} for cuts in chosen) else None


def scaled_model(
    model: Model, attachments: Sequence[Attachment], splits: Splits, reformulates: bool
) -> tuple[Reading, Scaled] | None:
    if sum(each.form.is_ball for each in attachments) > MOST_CAPS or not library.is_available():
        return None
    reading = read(model, attachments)
    reduction = reduce(reading.statement, reformulates and splits.diagonal)
    if reduction is None or not reduction.problem.size:
        return None
    return reading, Scaled.of(first_split(reduction, splits))


def start(model: Model, attachments: Sequence[Attachment], tuning: Tuning) -> Driver | None:
    """Return None if the model is better left to SCIP's branch-and-cut."""
    if not (library.is_available() and scip_calls.is_self_contained(model)):
        return None
    return _on_supports(model, attachments) or _on_all_variables(model, attachments, tuning)


def _on_supports(model: Model, attachments: Sequence[Attachment]) -> Driver | None:
    """A choice of cuts that this search has no counterpart of is left to the LP."""
    choices = {frozenset(each.cuts) - {"nonnegative"} for each in attachments}
    are_balls = all(each.form.is_ball and each.form.matrix.ndim == 1 for each in attachments)
    if not (are_balls and len(choices) == 1 and choices <= _SEARCHED_CUTS and kernel(KERNEL)):
        return None
    reading = read(model, attachments)
    reduction = reduce_to_switches(reading.statement)
    if reduction is None or not reduction.problem.size or not suits(scaled := Scaled.of(reduction)):
        return None
    search = SupportSearch(scaled, lifts="lifted" in attachments[0].cuts)
    return Driver(model, attachments, reading, scaled, Splits(), search)


def _on_all_variables(
    model: Model, attachments: Sequence[Attachment], tuning: Tuning
) -> Driver | None:
    splits = chosen_splits(attachments, tuning)
    if (prepared := scaled_model(model, attachments, splits or Splits(), True)) is None:
        return None
    reading, scaled = prepared
    suits_lp = all(attachment.form.suits_lp for attachment in attachments)
    prefers_lp = (suits_lp and has_fixed_alpha(scaled.problem)) or has_many_radii(scaled.problem)
    if not scaled.has_extreme_units and (splits is None or prefers_lp):
        return None
    splits = splits or Splits()
    if splits.diagonal and (separable := separable_search(scaled.problem)):
        return Driver(model, attachments, reading, scaled, splits, separable)
    if is_too_large(scaled.problem):
        return None
    scaled, tree = planted(scaled)
    return Driver(model, attachments, reading, scaled, splits, LazySearch(tree, splits))
