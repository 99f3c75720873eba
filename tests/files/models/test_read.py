import gzip
from pathlib import Path

import pytest

from scipplugin.files.errors import FileError
from scipplugin.files.models.read import is_model_file, read_model, read_settings, write_solution
from tests.detect import spellings
from tests.detect.found import linked, optimum

EXTENSIONS = ["lp", "mps", "cip", "pip", "nl"]


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    """One model in each format, and its optimum."""
    folder = tmp_path_factory.mktemp("formats")
    model = spellings.spell("ball", spellings.big_m, "binary", seed=0).model
    for extension in EXTENSIONS:
        model.writeProblem(str(folder / f"model.{extension}"), verbose=False)
    return {e: (folder / f"model.{e}").read_bytes() for e in EXTENSIONS}, optimum(model)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_formats_are_read_in_silence(texts, tmp_path, capfd, extension, packed):
    data, expected = texts[0][extension], texts[1]
    path = tmp_path / (f"a b.{extension.upper()}.gz" if packed else f"a.b.{extension}")
    path.write_bytes(gzip.compress(data) if packed else data)
    assert is_model_file(path)
    assert optimum(read_model(path)) == pytest.approx(expected, rel=1e-4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_file_cut_after_any_line_is_refused(texts, tmp_path, extension):
    lines = texts[0][extension].rstrip().splitlines(keepends=True)
    path = tmp_path / f"cut.{extension}"
    for kept in [*range(1, len(lines), len(lines) // 4), len(lines) - 1]:
        path.write_bytes(b"".join(lines[:kept]))
        with pytest.raises(FileError, match=r"truncated|expected"):
            read_model(path)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("missing.lp", None, "no such file"),
        ("empty.lp", b"", "the file is empty"),
        ("cut.lp.gz", gzip.compress(b"Min\n x\nEnd\n", mtime=0)[:-9], "gzip file is truncated"),
        ("cut.lp", b"Min\n x\nSubject To\n c: x >= 1\n", "'End' is missing"),
        ("comment.lp", b"Min\n x\nSubject To\n\\ the end\n", "'End' is missing"),
        ("syntax.lp", b"Min\n x\nSubject To\n c: x >= >= 1\nEnd\n", "Syntax error in line 4"),
        ("syntax.mps", b"NAME a\nROWS\n Q  c\nENDATA\n", "Syntax error in line 3"),
        ("prose.lp", b"This is the\nend\n", "holds no variables"),
        ("table.csv", b"1,2\n", "SCIP reads no models from '.csv' files"),
        ("model", b"Min\n x\nEnd\n", "needs an extension"),
    ],
)
def test_a_bad_file_gives_one_line(tmp_path, capfd, name, data, message):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(FileError, match=message) as raised:
        read_model(tmp_path / name)
    assert str(raised.value).startswith(str(tmp_path / name))
    assert "\n" not in str(raised.value)
    assert capfd.readouterr() == ("", "")


def test_the_closing_line_may_have_a_comment_and_windows_line_ends(tmp_path):
    path = tmp_path / "model.lp"
    path.write_bytes(b"Min\r\n x\r\nSubject To\r\n x >= 2\r\n end \\ done\r\n\r\n")
    assert optimum(read_model(path)) == 2


def test_an_entry_that_scip_ignores_is_a_warning(tmp_path):
    path = tmp_path / "model.mps"
    path.write_text("NAME a\nROWS\n N  obj\nCOLUMNS\n    x  obj  1  typo  1\nRHS\nENDATA\n")
    with pytest.warns(UserWarning, match="typo.*ignored"):
        read_model(path)


def test_a_table_is_not_a_model_file():
    assert not any(is_model_file(Path(name)) for name in ["a.csv", "lp", "a.txt.gz"])


def test_settings(tmp_path, capfd):
    model, path = linked().model, tmp_path / "my.set"
    with pytest.raises(FileError, match="no such file"):
        read_settings(model, path)
    path.write_text("limits/nodes = 7\nlimits/typo = 1\n")
    with pytest.warns(UserWarning, match="no parameter 'limits/typo'"):
        read_settings(model, path)
    assert model.getParam("limits/nodes") == 7
    path.write_text("limits/nodes = many\n")
    with pytest.raises(FileError, match=r"my\.set: .*limits/nodes"):
        read_settings(model, path)
    model.optimize()
    assert capfd.readouterr() == ("", "")


def test_scip_accepts_a_written_solution(tmp_path):
    model, fresh = linked().model, linked().model
    model.optimize()
    write_solution(model, tmp_path / "best.sol")
    solution = fresh.readSolFile(str(tmp_path / "best.sol"))
    assert fresh.checkSol(solution, original=True)
    assert fresh.getSolObjVal(solution) == -4
