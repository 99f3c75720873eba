"""Reads what a user has done to a sparse PCA model since it was built."""

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats
from scipplugin.pca.form import SupportForm
from scipplugin.pca.rows import SideRows
from scipplugin.pca.support import top_sums

# The rows are dense, and only speed the search up. SCIP sees to any that are left out.
_MOST_ENTRIES = 200_000


def require_own_objective(model: Model, form: SupportForm) -> None:
    """Refuse any other objective, for which pruning by variance would be wrong."""
    costs = {v.ptr(): v.getObj() for v in model.getVars(transformed=False) if v.getObj()}
    is_own = costs == {form.objective.ptr(): 1.0} and model.getObjectiveSense() == "maximize"
    if not is_own or model.getObjoffset():
        raise ValueError(
            "the objective of a sparse PCA model cannot be changed: add constraints on z instead"
        )


def side_rows(model: Model, form: SupportForm) -> SideRows:
    """Return the linear constraints on z alone that k choices can violate."""
    n = len(form.z)
    places = {variable.ptr(): i for i, variable in enumerate(form.z)}
    rows: list[Floats] = []
    limits = []
    for constraint in model.getConss(transformed=False):
        if not (constraint.isLinear() and constraint.isChecked()):
            continue
        columns = [places.get(v.ptr(), -1) for v in model.getConsVars(constraint) or []]
        if -1 in columns or len(rows) * n > _MOST_ENTRIES:
            continue
        row = np.zeros(n)
        np.add.at(row, np.array(columns, dtype=np.intp), model.getConsVals(constraint) or [])
        for side, limit in ((row, model.getRhs(constraint)), (-row, -model.getLhs(constraint))):
            # Wider than SCIP's tolerance, so that nothing it accepts is ruled out here.
            loose = limit + 2 * model.feastol() * max(1.0, abs(limit))
            # The search never offers the empty support.
            if max(side.max(), top_sums(np.maximum(side, 0.0), form.k) or -np.inf) > loose:
                rows.append(side)
                limits.append(loose)
    return SideRows(np.reshape(rows, (len(rows), n)), np.array(limits))
