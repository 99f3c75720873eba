"""Opens the pickles of earlier releases, which name the module that held each class or function."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former module, and where the things that a user could have pickled from it are now.
MOVED = {
    "cuts.portfolio_problem": "portfolio.problem",
    "cuts.quadratic": "relaxation.quadratic",
    "handler.constraint": "handler.original.constraint",
    "problems": None,
    "problems.pca": "pca.solve",
    "problems.pca_result": "pca.result",
    "problems.pca_series": "pca.series",
    "problems.portfolio": "portfolio.sparse",
    "problems.portfolio_frontier": "portfolio.frontier",
    "problems.portfolio_result": "portfolio.result",
    "problems.robust": "robust.solve",
    "problems.robust_counterpart": "robust.counterpart",
    "problems.robust_exact": "robust.exact",
    "problems.robust_results": "robust.results",
    "problems.robust_worst_case": "robust.worst_case",
    "problems.solving": "handler.solving",
}
_PREFIX = "scipplugin."


class _Importer:
    """Makes a former module when it is asked for, out of the names of its successor."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or name.removeprefix(_PREFIX) not in MOVED:
            return None
        successor = MOVED[name.removeprefix(_PREFIX)]
        loader: Any = self
        return ModuleSpec(name, loader, loader_state=successor, is_package=successor is None)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if successor := module.__spec__ and module.__spec__.loader_state:
            names = vars(importlib.import_module(_PREFIX + successor))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})


def install() -> None:
    """Go first, because an install over an old build folder still has the former files."""
    sys.meta_path.insert(0, _Importer())
