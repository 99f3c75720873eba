import gzip
from pathlib import Path

import pytest
from pyscipopt import Model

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
        ("nothing.lp", b"Minimize\nEnd\n", "holds no variables"),
        ("title.lp", b"\\ fine\n\nMy model\nMax\n x\nEnd\n", "line 3: 'My model' stands before"),
        ("typo.pip", b"Maximze\n x\nSubject To\n x <= 1\nEnd\n", "line 1: 'Maximze' stands"),
        ("colon.lp", b"max: x\nSubject To\n x <= 1\nEnd\n", "line 1: 'max: x' stands before"),
        ("title.cip", b"notes\nSTATISTICS\nEND\n", "line 1: 'notes' stands before"),
        ("sense.cip", b"STATISTICS\nOBJECTIVE\n  Sense : most\nEND\n", "objective sense 'most'"),
        ("late.lp", b"Max\n x\nEnd\nBinaries\n x\n", "line 4: 'Binaries' follows 'End'"),
        ("name.lp", b"Max\n x + end\nst\n x <= 1\nEnd\n", "cannot name a variable"),
        ("late.mps", b"NAME a\nROWS\nENDATA\nQMATRIX\n x x 1\n", "'QMATRIX' follows 'ENDATA'"),
        ("joined.opb", b"min: -1 x1\n+1 x1 >= 0;\n", "objective must end with ';'"),
        ("cut.cnf", b"p cnf 2 2\n1 2 0\n", "fewer clauses"),
        ("comment.mps", b"*SENSE:Maximize\nNAME a\nROWS\nENDATA\n", "OBJSENSE MAX"),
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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_any_unicode_gives_the_same_model(texts, tmp_path, extension, encoding):
    def parts(contents):
        (path := tmp_path / f"model.{extension}").write_bytes(contents)
        model = read_model(path)
        costs = [variable.getObj() for variable in model.getVars()]
        return model.getObjectiveSense(), costs, model.getNConss()

    data = texts[0][extension]
    assert parts(data.decode().replace("\n", "\r\n").encode(encoding)) == parts(data)


@pytest.mark.parametrize("extension", ["lp", "pip"])
@pytest.mark.parametrize(
    ("start", "value"),
    [
        ("\ufeffMaximize\n 3 x", 6),
        ("\\ a remark\n  MAXIMISE obj: 3 x", 6),
        ("Minimise\n -3 x", -6),
        ("\\ a remark\rMaximum\r 3 x", 6),
        ("Minimize\N{NO-BREAK SPACE}\n \N{MINUS SIGN}3 x", -6),
    ],
)
def test_the_objective_is_never_lost(tmp_path, extension, start, value):
    path = tmp_path / f"model.{extension}"
    path.write_bytes(f"{start}\nSubject To\n end: x <= 2\nEnd\n".encode())
    assert optimum(read_model(path)) == value


def test_a_remark_after_the_closing_line_is_a_warning(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("Min\n x\nSubject To\n x >= 2\nEnd\nWritten on Monday\n")
    with pytest.warns(UserWarning, match="line 6: 'Written on Monday' follows"):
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


def test_an_error_is_caught_after_another_model_has_redirected_its_output(tmp_path):
    Model().redirectOutput()
    (path := tmp_path / "bad.set").write_text("limits/time = soon\n")
    with pytest.raises(FileError, match="SCIP cannot read it"):
        read_settings(Model(), path)
