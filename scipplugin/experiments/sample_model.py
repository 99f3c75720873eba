"""The sample model file, as a modeller might write it without this package in mind."""

from pathlib import Path

import numpy as np
from pyscipopt import quicksum

from scipplugin.experiments.portfolios import random_assets
from scipplugin.files.models.export import ModelExport
from scipplugin.handler.solving import new_model

_ASSETS = 20
_HOLDINGS = 5
_VARIANCE_CAP = 5.0


def write_sample_model(folder: Path) -> None:
    """Write a portfolio of at most 5 of 20 assets, in percent, with its risk stated on w = Fy."""
    mean, covariance = random_assets(_ASSETS, seed=1)
    factor = np.round(100 * np.linalg.cholesky(covariance).T, 3).tolist()
    model = new_model("portfolio")
    y = [model.addVar(f"weight{i + 1}", obj=round(100 * m, 4)) for i, m in enumerate(mean)]
    z = [model.addVar(f"held{i + 1}", vtype="B") for i in range(_ASSETS)]
    w = [model.addVar(f"factor{i + 1}", lb=None) for i in range(_ASSETS)]
    model.setMaximize()
    model.addCons(quicksum(y) == 1, name="invested")
    model.addCons(quicksum(z) <= _HOLDINGS, name="holdings")
    model.addCons(quicksum(each * each for each in w) <= _VARIANCE_CAP, name="risk")
    for i, row in enumerate(factor):
        model.addCons(y[i] <= z[i], name=f"link{i + 1}")
        exposure = quicksum(a * weight for a, weight in zip(row, y, strict=True) if a)
        model.addCons(exposure == w[i], name=f"exposure{i + 1}")
    ModelExport(model, folder / "portfolio20.lp").write()
