import pytest

from scipplugin.experiments.benchmark.results import Key, Record, append_record, read_records
from scipplugin.experiments.cases.base import Outcome


def record(method, seconds):
    key = Key("balls", "single-5/s0", method, 30.0, 1e-4)
    return Record(key, Outcome("optimal", seconds, True, 1.0, 1.0), 1.0, {"python": "3"})


def test_the_later_record_of_a_run_counts(tmp_path):
    path = tmp_path / "results.jsonl"
    written = [record("handler", 1.0), record("plain", 2.0), record("handler", 3.0)]
    for each in written:
        append_record(path, each)
    assert list(read_records(path).values()) == [written[2], written[1]]
    assert len(path.read_text().splitlines()) == 3


@pytest.mark.parametrize("kept", [5, 60])
def test_a_line_cut_short_loses_only_itself(tmp_path, kept):
    path = tmp_path / "results.jsonl"
    append_record(path, record("handler", 1.0))
    path.write_bytes(path.read_bytes()[:kept])
    append_record(path, record("plain", 2.0))
    with pytest.warns(UserWarning, match="line 1 is incomplete"):
        assert [key.method for key in read_records(path)] == ["plain"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,price\n", "line 1 is not a result"),
        ('{\n  "format_version": 1\n}\n', "line 1 is not a result"),
        ("[1, 2]\n", "line 1 is not a result"),
        ('{"format_version": 1}\n', "line 1 is not a result"),
        ('\n{"format_version": 2}\n', "line 2 has format version 2"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "other").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_records(tmp_path / "other")
