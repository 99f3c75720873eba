"""Decides whether one quadratic constraint has the handler's form, and proves that it has."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from scipplugin.detect.bounds import Bounds
from scipplugin.detect.definitions import Affine, Definitions
from scipplugin.detect.facts import Premises, Proof, Undeleted
from scipplugin.detect.inequality import Inequality, require_convex, substituted, without_fixed
from scipplugin.detect.links import Links, Switch
from scipplugin.detect.quadratics import Quadratic
from scipplugin.detect.report import Declined
from scipplugin.detect.rows import LinearPart
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.quadratic import diagonal_of

# Beyond this size a factor model is better left as the sum of squares that it is.
_LARGEST_EXPANDED_FACTOR_MODEL = 200


@dataclass(frozen=True)
class Finding:
    """A form, what it rests on, and how many auxiliary variables were replaced to reach it."""

    form: QuadraticForm
    premises: Premises
    substituted: int


class Recogniser:
    def __init__(self, linear: LinearPart, bounds: Bounds, links: Links) -> None:
        self._linear = linear
        self._bounds = bounds
        self._links = links
        self._definitions = Definitions(linear, bounds, links)

    def recognise(self, quadratic: Quadratic) -> Finding:
        """Return the constraint's form, or raise `Declined`."""
        if math.isinf(quadratic.lhs) and math.isinf(quadratic.rhs):
            raise Declined("it has no finite side")
        members = {x for pair in quadratic.products for x in pair} | quadratic.linear.keys()
        fixed = {x: found for x in members if (found := self._bounds.fixed(x))}
        own = without_fixed(quadratic, {x: found.value for x, found in fixed.items()})
        if not own.y:
            raise Declined("it is linear once its fixed variables are replaced by their values")
        self._decline_cone(own)
        require_convex(own, self._linear.name)
        definitions = self._definitions_for(own)
        self._require_switches(own, definitions)
        _require_one_side(quadratic)
        inequality = substituted(own, definitions) if definitions else own
        _require_room(inequality)
        switches, link_proofs = self._chosen_switches(inequality.y)
        if not any(switches):
            raise Declined("its switched variables cancel out")
        form = self._form(inequality, switches)
        proof: Proof = (
            quadratic.fact,
            Undeleted([*form.y, *(variable for variable, _ in form.linear)]),
            *(value.proof for value in fixed.values()),
            *(definition.proof for definition in definitions.values()),
            link_proofs,
        )
        return Finding(form, Premises(proof), len(definitions))

    def _decline_cone(self, own: Inequality) -> None:
        diagonal = diagonal_of(own.matrix)
        radii = [own.y[i] for i in np.flatnonzero(diagonal <= 0)]
        if own.linear or own.limit != 0 or len(radii) == len(own.y):
            return
        is_plain = len(radii) == 1 and diagonal.min() < 0
        is_rotated = len(radii) == 2 and diagonal.min() == 0 and own.matrix.min() < 0
        if (is_plain or is_rotated) and all(self._bounds.at_most(x, -1, 0) for x in radii):
            names = " times ".join(repr(self._linear.name(x)) for x in radii)
            raise Declined(
                f"it is a cone whose radius, {names}, is not fixed; "
                "the cuts need a constant or linear right-hand side"
            )

    def _definitions_for(self, own: Inequality) -> dict[int, Affine]:
        definitions = {w: found for w in own.y if (found := self._definitions.of(w))}
        members = set(own.y)
        # If x = long − short is switched as it stands, replacing it would only make the matrix
        # singular. But so would keeping it, if its parts are in the form as well.
        uses = Counter([*own.y, *(x for each in definitions.values() for x in each.terms)])
        definitions = {
            w: each
            for w, each in definitions.items()
            if not self._links.switches(w) or any(uses[x] > 1 for x in each.terms)
        }
        if all(
            x in members or not self._links.switches(x)
            for definition in definitions.values()
            for x in definition.terms
        ):
            # Nothing new comes to light: this is a factor model, or a budget row.
            if len(members) - len(definitions) > _LARGEST_EXPANDED_FACTOR_MODEL:
                return {}
            return {
                w: d for w, d in definitions.items() if not d.constant or self._bounds.is_free(w)
            }
        # The last rows of a triangular factor may hold always-on variables only. Keeping their w
        # beside those variables would make the matrix singular.
        links = self._links
        parts = {x for each in definitions.values() for x in each.terms if not links.switches(x)}
        for w in own.y:
            is_left = w not in definitions and not links.switches(w)
            if is_left and (found := self._definitions.among(w, parts)):
                definitions[w] = found
        return definitions

    def _require_switches(self, own: Inequality, definitions: dict[int, Affine]) -> None:
        links, name = self._links, self._linear.name
        if any(links.switches(x, through_equations=False) for x in own.y):
            return
        always_on = [x for x in own.y if x not in definitions and not links.switches(x)]
        if 2 * len(always_on) <= len(own.y):
            return
        if all(map(self._bounds.binary, own.y)):
            raise Declined("all its variables are binary, so SCIP's linearisation is stronger")
        for x in always_on:
            if links.is_half_linked(x) and not self._bounds.binary(x):
                raise Declined(
                    f"no binary switches its variables off: {name(x)!r} is held to zero from one "
                    "side only, and needs a second link or a bound of 0"
                )
        for x in always_on:
            if (other := self._definitions.switched_neighbour(x)) is not None:
                raise Declined(
                    f"the binaries switch other variables, such as {name(other)!r}, "
                    f"not the quadratic's own, such as {name(x)!r}"
                )
        raise Declined(
            "no binary switches its variables off: "
            f"no constraint was found that forces {name(always_on[0])!r}, for one, to exactly zero"
        )

    def _chosen_switches(self, y: list[int]) -> tuple[list[Switch | None], Proof]:
        """Of several switches, a variable's own says more than one that its group shares."""
        options = [self._links.switches(x) for x in y]
        shared = Counter(switch for proofs in options for switch in proofs)
        chosen = [min(proofs, key=shared.__getitem__, default=None) for proofs in options]
        return chosen, tuple(proofs[s] for proofs, s in zip(options, chosen, strict=True) if s)

    def _form(self, inequality: Inequality, switches: list[Switch | None]) -> QuadraticForm:
        variables = self._linear.variables
        return QuadraticForm(
            [variables[x] for x in inequality.y],
            [variables[switch.binary] if switch else None for switch in switches],
            inequality.matrix,
            inequality.limit,
            [(variables[x], coefficient) for x, coefficient in inequality.linear.items()],
            frozenset(i for i, switch in enumerate(switches) if switch and switch.off),
        )


def _require_one_side(quadratic: Quadratic) -> None:
    if quadratic.lhs == quadratic.rhs:
        raise Declined(
            "it is an equality, which is not convex; "
            "if it only defines a cost to be minimised, write it as an inequality"
        )
    if math.isfinite(quadratic.lhs) and math.isfinite(quadratic.rhs):
        raise Declined("it has two sides; write the convex side as a constraint of its own")


def _require_room(inequality: Inequality) -> None:
    numbers = [inequality.limit, *inequality.linear.values()]
    if not (np.isfinite(inequality.matrix).all() and np.isfinite(numbers).all()):
        raise Declined("its coefficients overflow")
    if not inequality.linear and inequality.limit < 0:
        raise Declined(
            f"no point satisfies it: its squares must sum to {inequality.limit:g} or less"
        )
    if not inequality.linear and inequality.limit == 0:
        raise Declined("its right-hand side is zero, which leaves nothing to cut")
