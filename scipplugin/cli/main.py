"""The ``scipplugin`` command: picks a subcommand and turns its errors into exit codes."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from types import ModuleType

from scipplugin.cli.display.tables import json_only_stdout, plain_text

COMMANDS = ("gaps", "solve", "spca", "portfolio", "robust")
BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``scipplugin`` on `argv` (by default the process's) and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="scipplugin",
        description="Stronger quadratic constraints with indicator variables for SCIP.",
    )
    parser.add_argument("--version", action="store_true", help="print the versions in use")
    subparsers = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name in _commands_to_load(words):
        module = importlib.import_module(f"scipplugin.cli.{name}")
        summary = _summary(module)
        module.configure(subparsers.add_parser(name, help=summary, description=summary))
    arguments = parser.parse_args(words)
    if arguments.version:
        print(_versions())
        return 0
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    run = importlib.import_module(f"scipplugin.cli.{arguments.command}").run
    return _exit_code(run, arguments, f"scipplugin {arguments.command}")


def run_script(command: ModuleType, argv: Sequence[str] | None = None) -> int:
    """Run a module with ``configure`` and ``run`` as a program of its own, for ``scripts/``."""
    parser = argparse.ArgumentParser(description=_summary(command))
    command.configure(parser)
    return _exit_code(command.run, parser.parse_args(argv), parser.prog)


def _commands_to_load(words: list[str]) -> Sequence[str]:
    """Only the help and an unknown command need them all; loading less starts quicker."""
    if words == ["--version"]:
        return ()
    return words[:1] if words and words[0] in COMMANDS else COMMANDS


def _summary(module: ModuleType) -> str:
    return (module.__doc__ or "").partition("\n")[0]


def _versions() -> str:
    from scipplugin.experiments.machine import versions

    found = versions()
    return "scipplugin {scipplugin} (SCIP {scip}, PySCIPOpt {pyscipopt})".format_map(found)


def _exit_code(
    run: Callable[[argparse.Namespace], int], arguments: argparse.Namespace, program: str
) -> int:
    said: set[str] = set()

    def say(kind: str, message: object) -> None:
        # A command may solve one model several times, and be warned of its units each time.
        if (line := " ".join(str(message).splitlines())) not in said:
            said.add(line)
            print(f"{program}: {kind}: {plain_text(line)}", file=sys.stderr)

    protect_stdout = json_only_stdout() if getattr(arguments, "json", False) else nullcontext()
    try:
        with warnings.catch_warnings(), protect_stdout:
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            code = run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python flushes once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        say("error", error if error.filename is None else f"{error.filename}: {error.strerror}")
        return BAD_INPUT
    except (ValueError, TypeError, ImportError, RuntimeError) as error:
        say("error", error)
        return BAD_INPUT
    except MemoryError:
        say("error", "not enough memory for this input")
        return BAD_INPUT
    return code
