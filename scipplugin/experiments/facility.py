"""Seeded instances of facility location with quadratic costs.

``facility-N``
    N sites and 4N customers, uniform in the unit square. Opening a site costs U(1, 100), and
    serving the share x of a customer from it costs 50 · distance · x².
``capacitated-N``
    The same, with demands U(5, 35). Capacities are U(10, 160), scaled to thrice the total demand.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyscipopt import Model, quicksum

from scipplugin._checks import Floats
from scipplugin.handler.solving import new_model

KINDS = ("facility", "capacitated")
LARGEST_SIZE = 500


@dataclass(frozen=True, eq=False)
class FacilityInstance:
    """`service` has a row for each site. `capacities` is None where there are none."""

    opening: Floats
    service: Floats
    demands: Floats
    capacities: Floats | None

    def build(self, cones: bool = False) -> Model:
        """Write one quadratic for all service costs or, with `cones`, x² ≤ t z for each share."""
        model = new_model("facility")
        z = [model.addVar(f"z{i}", vtype="B", obj=c) for i, c in enumerate(self.opening.tolist())]
        x, terms = [], []
        for i, costs in enumerate(self.service.tolist()):
            x.append([model.addVar(f"x{i}_{j}") for j in range(len(costs))])
            for share, cost in zip(x[i], costs, strict=True):
                model.addCons(share <= z[i])
                if cones:
                    model.addCons(share * share <= model.addVar(f"t_{share.name}", obj=cost) * z[i])
                else:
                    terms.append(cost * share * share)
            if self.capacities is not None:
                load = quicksum(d * v for d, v in zip(self.demands.tolist(), x[i], strict=True))
                model.addCons(load <= float(self.capacities[i]) * z[i])
        for shares in zip(*x, strict=True):
            model.addCons(quicksum(shares) == 1)
        if terms:
            model.addCons(quicksum(terms) <= model.addVar("service", obj=1), name="service")
        return model


def facility_instance(sites: int, seed: int, capacitated: bool = False) -> FacilityInstance:
    if not 1 <= sites <= LARGEST_SIZE:
        raise ValueError(f"the number of sites must be from 1 to {LARGEST_SIZE}, not {sites}")
    rng = np.random.default_rng(seed)
    places, customers = rng.uniform(size=(sites, 1, 2)), rng.uniform(size=(4 * sites, 2))
    service = 50 * np.linalg.norm(places - customers, axis=2)
    opening, demands = rng.uniform(1, 100, sites), rng.uniform(5, 35, 4 * sites)
    capacities = rng.uniform(10, 160, sites)
    capacities *= 3 * demands.sum() / capacities.sum()
    return FacilityInstance(opening, service, demands, capacities if capacitated else None)
