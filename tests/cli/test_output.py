import json
import math
import os
from pathlib import Path

import numpy as np

from scipplugin.cli.display.tables import json_only_stdout, plain_text, print_json, print_table


def test_control_characters_are_escaped_and_letters_kept():
    assert plain_text("a\x1b[2J\n\u202eb") == r"a\x1b[2J\n\u202eb"
    assert plain_text("Société\u00a0Générale 株式 $x$") == "Société\u00a0Générale 株式 $x$"


def test_tables_align_words_left_and_figures_right(capsys):
    print_table(["name", "value"], [["株式", 1 / 3], ["a\tbc", None], ["x", "> 5%"]])
    assert capsys.readouterr().out.splitlines() == [
        "name      value",
        "-----  --------",
        "株式   0.333333",
        r"a\tbc         -",
        "x          > 5%",
    ]


def test_a_table_may_be_empty(capsys):
    print_table(["name"], [])
    assert capsys.readouterr().out == "name\n----\n"


def test_json_is_strict_and_versioned(capsys):
    print_json({"a": np.array([1.5, np.nan]), "b": (np.int64(2), -math.inf), "c": Path("f")})
    assert json.loads(capsys.readouterr().out) == {
        "format_version": 1,
        "a": [1.5, None],
        "b": [2, None],
        "c": "f",
    }


def test_other_output_leaves_standard_output_to_json(capfd):
    with json_only_stdout():
        print("from Python")
        os.write(1, b"from C\n")
        print_json({"value": 1})
    print("afterwards")
    out, err = capfd.readouterr()
    assert json.loads(out.removesuffix("afterwards\n"))["value"] == 1
    assert "from Python" in err
    assert "from C" in err
