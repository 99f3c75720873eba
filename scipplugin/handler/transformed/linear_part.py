"""Tells a model that is mostly a linear integer program from one that is mostly its quadratics.

In the first kind, such as lot sizing or set covering beside a ball, the proof comes from SCIP's own
cuts and branching, and the handler must not get in their way.
"""

from collections import Counter
from collections.abc import Sequence

from pyscipopt import Model

from scipplugin.handler.original.constraint import Attachment

# A few rows or further integers, such as a budget and some limits on sectors, change nothing.
FEW = 10


class LinearPart:
    """Is shown each constraint of the original problem that is not an attachment's own."""

    def __init__(self, model: Model, attachments: Sequence[Attachment]) -> None:
        integers = [variable for variable in model.getVars() if variable.isNonImpliedIntegral()]
        self._integers = {variable.ptr() for variable in integers}
        self._has_costs = any(variable.getObj() for variable in integers)
        forms = [attachment.form for attachment in attachments]
        self._form_of = {y.ptr(): form for form in forms for y in form.y}
        switches = {z.ptr() for form in forms for z in form.z if z is not None}
        self._other_integers = len(self._integers - switches - self._form_of.keys())
        self._rows = 0

    def count(self, pointers: Sequence[int]) -> None:
        """Count a row that SCIP can cut with: one on several integers, or on a few of the y."""
        if not self._has_costs or self._rows > FEW:
            return
        touched = Counter(self._form_of[p] for p in pointers if p in self._form_of)
        is_flow = len(pointers) > 2 and any(2 * n <= len(form.y) for form, n in touched.items())
        self._rows += is_flow or len(self._integers.intersection(pointers)) > 1

    @property
    def is_mostly_linear(self) -> bool:
        return self._has_costs and max(self._rows, self._other_integers) > FEW
