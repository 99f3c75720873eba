import pytest

from scipplugin.files.errors import FileError
from scipplugin.files.robust import read_robust_table


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "assets.csv").write_text(text, encoding=encoding)
        return read_robust_table(tmp_path / "assets.csv")

    return read_text


def test_columns_are_found_by_name_in_a_spreadsheets_dialect(read):
    text = "Group;Scale;Ticker;Event costs;COST;beta\nmetal;1,5;Zinn;2;0,25;1\n;2;Öl;0;-0,5;1\n"
    table = read(text, "utf-16")
    assert (table.names, table.groups) == (["Zinn", "Öl"], ["metal", None])
    assert (table.cost.tolist(), table.scale.tolist()) == ([0.25, -0.5], [1.5, 2])
    assert table.event_costs.tolist() == [2, 0]
    assert "These columns were ignored: 'beta'." in table.notes


def test_two_bare_columns_are_cost_and_scale(read):
    table = read("0.1 2\n0.3 4\n")
    assert (table.names, table.scale.tolist()) == (["asset1", "asset2"], [2, 4])
    assert table.groups is table.event_costs is None


def test_numbers_may_label_groups(read):
    assert read("cost,scale,group\n0.1,2,7\n0.3,4,\n0.2,1,12\n").groups == ["7", None, "12"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost,risk\na,1,2\n", "no column is named 'scale'; the columns are 'name', 'cost'"),
        ("1,2,3\n4,5,6\n", "3 columns of numbers and no header"),
        ("cost,scale,Cost\n1,2,3\n", "two columns hold the cost"),
        ("cost,scale,cost\n1,2,3\n", "two columns hold the cost"),
        ("name,cost,scale\na,1,2\nb,1,0\n", "the scale of 'b' is zero"),
        ("name,cost,scale\na,1,-2\nb,1,1\n", "the scale of 'a' is negative"),
        ("name,cost,scale\na,1,2\nb,,1\n", "the cost of 'b' is missing"),
        ("cost,scale\n1,high\n2,low\n", "column 'scale' was not read as numbers"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(FileError, match=rf"assets\.csv: .*{message}"):
        read(text)
