import csv
import os

import pytest

from scipplugin.files.atomic import replacing
from scipplugin.files.csv_output import write_csv


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+1", "-x", "@a", " =b", "\t=c", 'Nestlé, "SA"', "a\nb"]
    write_csv(tmp_path / "out.csv", ["=name", "value"], [[name, -0.1] for name in names])
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        written, values = zip(*csv.reader(file), strict=True)
    assert written == (
        *("'=name", "'=1+1", "'+1", "'-x", "'@a", "' =b"),
        *("\\t=c", 'Nestlé, "SA"', "a\\nb"),
    )
    assert set(values[1:]) == {"-0.1"}


def test_a_failure_leaves_the_old_file_and_nothing_else(saved):
    path = saved("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["a"], ([1 / n] for n in (1, 0)))
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_links_and_permissions_survive(saved):
    path = saved("old")
    path.chmod(0o640)
    link = path.with_name("link.csv")
    link.symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_an_error_names_the_target(tmp_path):
    for target in (tmp_path, tmp_path / "absent" / "out.csv"):
        with pytest.raises(OSError) as caught:
            write_csv(target, ["a"], [])
        assert caught.value.filename == str(target)
