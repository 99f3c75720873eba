"""Sparse components as text, JSON and CSV."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin.cli.display.tables import percent, print_table
from scipplugin.files.covariance import Covariance
from scipplugin.files.csv_output import write_csv
from scipplugin.pca.result import SparsePCAResult, used_variables

_JSON_FIELDS = (
    "k",
    "status",
    "variance",
    "bound",
    "gap",
    "share",
    "total_variance",
    "nodes",
    "seconds",
    "support",
    "loadings",
)
_FIGURES = ("variance", "share", "bound", "gap", "status", "nodes", "seconds")


def result_json(result: SparsePCAResult, names: Sequence[str]) -> dict[str, Any]:
    fields = {name: getattr(result, name) for name in _JSON_FIELDS}
    return fields | {"support_names": [names[i] for i in result.support]}


def print_components(
    results: Sequence[SparsePCAResult], names: Sequence[str], headings: Sequence[str]
) -> None:
    print_table(
        ["variable", *(headings if len(results) > 1 else ["loading"])],
        [
            [names[i], *(f"{r.loadings[i]:.4f}" if i in r.support else None for r in results)]
            for i in used_variables(results)
        ],
    )
    print()
    print_table(
        ["component", "k", *_FIGURES],
        [[number, result.k, *_figures(result)] for number, result in enumerate(results, 1)],
    )
    if len(results) > 1:
        print(
            "\nEach variance leaves out what earlier components explain. "
            f"Together they explain {sum(result.share for result in results):.2%}."
        )


def print_path(results: Sequence[SparsePCAResult], names: Sequence[str]) -> None:
    rows, before = [], np.zeros(0, dtype=np.intp)
    for result in results:
        changes = [f"+{names[i]}" for i in np.setdiff1d(result.support, before)]
        changes += [f"-{names[i]}" for i in np.setdiff1d(before, result.support)]
        rows.append([result.k, *_figures(result), " ".join(changes)])
        before = result.support
    print_table(["k", *_FIGURES, "change of support"], rows)


def write_loadings(
    path: Path, results: Sequence[SparsePCAResult], names: Sequence[str], headings: Sequence[str]
) -> None:
    columns = [result.loadings.tolist() for result in results]
    write_csv(path, ["variable", *headings], zip(names, *columns, strict=True))


def write_scores(
    path: Path, results: Sequence[SparsePCAResult], data: Covariance, headings: Sequence[str]
) -> None:
    """A score is blank where a variable of its component is missing."""
    assert data.observations is not None
    centred = data.observations - np.nanmean(data.observations, axis=0)
    scores = [(centred[:, r.support] @ r.loadings[r.support]).tolist() for r in results]
    columns = [[None if math.isnan(score) else score for score in each] for each in scores]
    write_csv(path, ["observation", *headings], zip(data.row_names or (), *columns, strict=True))


def _figures(result: SparsePCAResult) -> list[object]:
    return [
        result.variance,
        percent(result.share),
        result.bound,
        percent(result.gap, 3),
        result.status,
        result.nodes,
        f"{result.seconds:.2f}",
    ]
