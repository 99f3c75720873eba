"""Writes down what the installed release offers, for later releases to be held to.

With a release on the path, and in its folder: ``python PATH/record.py FOLDER``. So that it runs on
every release, it uses only what the manual offers.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import pickle
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pyscipopt import Model, quicksum

import scipplugin as sp
from scipplugin.cli.main import main, run_script
from scipplugin.estimator import SparsePCA

COMMANDS = ("gaps", "solve", "spca", "portfolio", "robust")
SCRIPTS = ("benchmark", "pca_study", "robust_study")
BENCHMARK = "--suite balls --instances single-100/s0 --methods handler"
JSON_CALLS = (
    "gaps --generate single-8 --seeds 1",
    "solve instances/portfolio20.lp",
    "solve {folder}/mixed.lp --write-model {folder}/out.lp",
    "spca instances/factors16.csv -k 2",
    "spca instances/factors16.csv -k 2,2",
    "spca instances/factors16.csv -k 2 --path",
    "portfolio instances/weekly_prices.csv -k 2",
    "portfolio instances/weekly_prices.csv -k 2 --frontier 2",
    "robust instances/robust.csv --budget 4 -k 3",
    "robust instances/robust.csv --budget 4 -k 3 --event-budget 4",
    "pca_study --generate spiked-4 -k 2",
    "robust_study -n 6 -k 2 --budget 5 --seeds 1",
    f"benchmark {BENCHMARK} --list --results {{folder}}/benchmark.jsonl",
    f"benchmark {BENCHMARK} --results {{folder}}/benchmark.jsonl",
)
DATA = np.random.default_rng(0).normal(size=(12, 5)) @ np.triu(np.ones((5, 5)))


def mixed_model():
    """One constraint that `strengthen` takes, and one that it skips."""
    model = Model()
    model.hideOutput()
    x = [model.addVar(f"x{i}", ub=2) for i in range(3)]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(3)]
    for amount, switch in zip(x, z, strict=True):
        model.addCons(amount <= 2 * switch)
    model.addCons(quicksum(v * v for v in x) <= 1, name="ball")
    model.addCons(x[0] * x[1] <= 0.3, name="product")
    model.setObjective(quicksum(x) - 0.3 * quicksum(z), "maximize")
    return model


def stored_objects():
    """Return one of each kind of thing that a user can pickle."""
    matrix = pd.DataFrame(DATA, columns=list("abcde")).cov()
    mean, factors = np.linspace(0.1, 0.5, 5), sp.FactorModel(DATA[:5, :2], 0.5)
    cost, scale, states = [0.1, 0.15, 0.2, 0.3], [1.0, 2.0, 1.5, 4.0], []
    model, unsuited = mixed_model(), Model()
    report = sp.strengthen(model)
    model.optimize()
    unsuited.addCons(unsuited.addVar() * unsuited.addVar() <= 1)
    return {
        "estimator": SparsePCA(2, k=2, standardise=True).fit(DATA),
        "unfitted": SparsePCA(k=3),
        "factors": factors,
        "component": sp.sparse_pca(matrix, 3, progress=states.append),
        "progress": states[0],
        "components": sp.sparse_pca_components(matrix, [2, 3]),
        "portfolio": sp.sparse_portfolio(mean, matrix.to_numpy(), 2, min_return=0.3),
        "infeasible": sp.sparse_portfolio(mean, factors, 2, min_return=0.9),
        "frontier": sp.portfolio_frontier(mean, matrix.to_numpy(), 2, points=2),
        "factor_frontier": sp.portfolio_frontier(mean, factors, 2, points=2, max_weight=0.7),
        "robust": sp.robust_portfolio(cost, scale, 1, 2),
        "worst_case": sp.worst_case([0.4, 0.3, 0.2, 0.1], cost, scale, 1, 2),
        "exact": sp.exact_robust_portfolio(
            cost, scale, 1, 2, event_costs=[2, 2, 1, 3], event_budget=3
        ),
        "statistics": report.strengthened[0].constraint.statistics,
        "skipped": report.skipped[0],
        "report": sp.strengthen(unsuited),
        "names": [getattr(sp, name) for name in sp.__all__],
    }


def members(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def numbers(objects):
    """Return each member of a stored object that is a number, or an array of them."""
    found = {"estimator.transform": objects["estimator"].transform(DATA[:2]).tolist()}
    for label, thing in objects.items():
        for name in members(thing):
            value = getattr(thing, name)
            if isinstance(value, int | float | np.ndarray):
                found[f"{label}.{name}"] = np.asarray(value).tolist()
    return found


def arguments(function):
    """Return the ways to call a function. More ways are compatible; fewer are not."""
    parameters = list(inspect.signature(function).parameters.values())
    positional = [p for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
    required = [p for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    facts = [f"{p.name} at {i}" for i, p in enumerate(positional)]
    facts += [p.name for p in parameters if p.kind is not p.POSITIONAL_ONLY]
    if all(p in positional for p in required):
        facts += [f"{count} arguments" for count in range(len(required), len(positional) + 1)]
    # The default families of cuts may grow.
    optional = [p for p in parameters if p not in required and p.name != "cuts"]
    return facts + [f"{p.name}={p.default}" for p in optional]


def python_interface():
    problem, model = sp.sparse_pca_model(np.eye(2), 1), mixed_model()
    entry = sp.strengthen(model).strengthened[0]
    ball = sp.add_indicator_ball(model, [model.addVar()], [model.addVar(vtype="B")])
    things = stored_objects() | {"problem": problem, "strengthened": entry, "ball": ball}
    # scikit-learn's own members are not ours to keep.
    estimator = things.pop("estimator")
    found = {"estimator": [*vars(estimator), "fit", "transform", "inverse_transform"]}
    found["estimator"] = [n for n in found["estimator"] if n[0] != "_" and hasattr(estimator, n)]
    for label in things.keys() - {"unfitted", "names"}:
        found[label] = members(things[label])
    found["statistics.cuts"] = list(things["statistics"].cuts)
    found["names"] = sp.__all__
    functions = {name: getattr(sp, name) for name in sp.__all__ if not name.endswith("Warning")}
    functions |= {"SparsePCA": SparsePCA, "problem.solve": problem.solve}
    functions["lifted_a"] = importlib.import_module("scipplugin.cuts.lifted").lifted_a
    return found | {f"{name}()": arguments(function) for name, function in functions.items()}


def flags():
    found = {}
    for name in COMMANDS + SCRIPTS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"scipplugin.cli.{name}").configure(parser)
        found[f"{name} flags"] = [
            f"{flag} {choice}".strip()
            for action in parser._actions
            for flag in action.option_strings
            for choice in ["", *(action.choices or ())]
        ]
    return found


def json_keys(call, folder):
    """Return the path of each key that a call prints."""
    mixed_model().writeProblem(str(folder / "mixed.lp"), verbose=False)
    name, *words = [word.format(folder=folder) for word in shlex.split(f"{call} --json")]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if name in COMMANDS:
            code = main([name, *words])
        else:
            code = run_script(importlib.import_module(f"scipplugin.cli.{name}"), words)
    assert code == 0, call
    return list(_paths(json.loads(output.getvalue()), ""))


def _paths(value, path):
    yield path
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, path)
    elif isinstance(value, dict) and path != ".solution":  # Its keys are the model's variables.
        for key, item in value.items():
            yield from _paths(item, f"{path}.{key}")


def _write_json(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    objects = stored_objects()
    (target / "objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))
    _write_json(target / "numbers.json", numbers(objects))
    with tempfile.TemporaryDirectory() as scratch:
        keys = {call: json_keys(call, Path(scratch)) for call in JSON_CALLS}
        shutil.copy(Path(scratch) / "benchmark.jsonl", target / "results.jsonl")
    for name, facts in ("python", python_interface()), ("flags", flags()), ("keys", keys):
        _write_json(target / f"{name}.json", {key: sorted({*facts[key]} - {""}) for key in facts})
