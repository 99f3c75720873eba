"""Solve a model file with SCIP, after strengthening its quadratic constraints with indicators."""

from __future__ import annotations

import argparse
import warnings
from contextlib import ExitStack
from pathlib import Path

from pyscipopt import Model

from scipplugin.cli import options
from scipplugin.cli.display.progress import solve_progress
from scipplugin.cli.display.solve import Result, print_result, report_json, result_json, result_of
from scipplugin.cli.display.tables import plain_text, print_json
from scipplugin.cli.main import INTERRUPTED
from scipplugin.detect.strengthen import strengthen
from scipplugin.files.atomic import check_destinations
from scipplugin.files.errors import counted
from scipplugin.files.models.export import ModelExport
from scipplugin.files.models.read import read_model, read_settings, write_solution
from scipplugin.handler.guard import optimize
from scipplugin.handler.root import root_cuts
from scipplugin.handler.solving import watch


class _Default(float):
    """A flag's value if it was not given, which a settings file may override."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a model in any format that SCIP reads (.lp, .mps, .cip, .nl, ...), gzipped or not",
    )
    options.add_limits(parser)
    parser.set_defaults(gap=_Default(parser.get_default("gap")))
    options.add_cuts(parser)
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="a SCIP settings file; --time-limit and --gap override it",
    )
    parser.add_argument("--log", action="store_true", help="show SCIP's log, not a progress line")
    parser.add_argument(
        "--write-model",
        type=Path,
        metavar="FILE",
        help="write the model with the root's binding cuts to an .lp or .mps file, for any solver",
    )
    ending = parser.add_mutually_exclusive_group()
    ending.add_argument(
        "--write-solution",
        type=Path,
        metavar="FILE",
        help="write the best solution in SCIP's format",
    )
    ending.add_argument(
        "--no-solve", action="store_true", help="stop after the report and any --write-model"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    check_destinations(
        {"the model": arguments.file, "the settings": arguments.settings},
        {"--write-model": arguments.write_model, "--write-solution": arguments.write_solution},
    )
    model = read_model(arguments.file)
    _set_parameters(model, arguments)
    export = ModelExport(model, arguments.write_model) if arguments.write_model else None
    report = strengthen(model, arguments.cuts)
    _say(arguments, str(report))
    written = None
    if export:
        written = export.write(root_cuts(model) if report.strengthened else ())
        _say(arguments, f"Wrote {plain_text(export.path)} with {counted(written, 'cut')}.")
    result = None if arguments.no_solve else _solve(model, arguments)
    # Neither a closed pipe nor a full disk may lose both forms of the result.
    try:
        if arguments.json:
            about = {"file": str(arguments.file), "cuts_written": written}
            print_json(about | report_json(report) | result_json(result))
        elif result:
            print_result(result, report)
    finally:
        if result and arguments.write_solution:
            _save_solution(model, result, arguments.write_solution)
    return INTERRUPTED if result and result.status == "interrupted" else 0


def _set_parameters(model: Model, arguments: argparse.Namespace) -> None:
    model.setParam("limits/gap", float(arguments.gap))
    if arguments.settings:
        read_settings(model, arguments.settings)
    if not isinstance(arguments.gap, _Default):
        model.setParam("limits/gap", arguments.gap)
    if arguments.time_limit is not None:
        model.setParam("limits/time", min(arguments.time_limit, 1e20))


def _save_solution(model: Model, result: Result, path: Path) -> None:
    if result.objective is None:
        warnings.warn(f"there is no solution to write to {path}", stacklevel=1)
    else:
        write_solution(model, path)


def _say(arguments: argparse.Namespace, text: str) -> None:
    if not arguments.json:
        print(text, flush=True)


def _solve(model: Model, arguments: argparse.Namespace) -> Result:
    with ExitStack() as stack:
        if arguments.log:
            model.hideOutput(False)
        else:
            watch(model, stack.enter_context(solve_progress(arguments.file.name)))
        optimize(model)
    return result_of(model)
