import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes exactly as they are, and return the path."""

    def save(contents, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save
