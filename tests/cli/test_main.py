import argparse
import subprocess
import sys
import warnings
from types import SimpleNamespace

import pytest

import scipplugin
from scipplugin.cli import options
from scipplugin.cli.main import COMMANDS, main, run_script
from scipplugin.cuts.families import DEFAULT_CUTS


def script(run):
    return SimpleNamespace(__doc__="A test.", configure=options.add_json, run=run)


def test_the_version_loads_no_command():
    command = [sys.executable, "-X", "importtime", "-m", "scipplugin", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(f"scipplugin {scipplugin.__version__} (SCIP ")
    assert "scipplugin.cli.main" in done.stderr
    assert "scipplugin.cli.options" not in done.stderr


def test_no_command_lists_them_all(capsys):
    assert main([]) == 2
    listing = capsys.readouterr().err
    assert all(f"    {command}" in listing for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_json(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--json" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("error", "code", "ending"),
    [
        (ValueError("two\nlines \x1b"), 2, r"error: two lines \x1b"),
        (ImportError("needs an extra"), 2, "error: needs an extra"),
        (FileNotFoundError(2, "No such file", "a.csv"), 2, "error: a.csv: No such file"),
        (MemoryError(), 2, "not enough memory for this input"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_errors_become_one_line_and_an_exit_code(error, code, ending, capsys):
    def run(arguments):
        raise error

    assert run_script(script(run), ["--json"]) == code
    out, err = capsys.readouterr()
    assert out == ""
    assert err.endswith(ending + "\n")
    assert err.count("\n") == 1


def test_a_warning_is_one_line(capsys):
    def run(arguments):
        warnings.warn("a column was dropped", stacklevel=1)
        return 1

    assert run_script(script(run), []) == 1
    assert capsys.readouterr().err.endswith(": warning: a column was dropped\n")


def parse(line):
    parser = argparse.ArgumentParser()
    for add in (options.add_limits, options.add_cuts, options.add_executor):
        add(parser)
    return parser.parse_args(line.split())


def test_cuts_are_a_list_or_none():
    assert parse("").cuts == DEFAULT_CUTS
    assert parse("--cuts bigm,lifted").cuts == ("bigm", "lifted")
    assert parse("--cuts none").cuts == ()


@pytest.mark.parametrize(
    "line", ["--cuts gomory", "--gap nan", "--time-limit -1", "--jobs 0", "--jobs 2 --scheduler x"]
)
def test_bad_flags_are_named(line, capsys):
    with pytest.raises(SystemExit, match="2"):
        parse(line)
    assert line.split()[0] in capsys.readouterr().err.splitlines()[-1]
