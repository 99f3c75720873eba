import pytest

from scipplugin.handler.solving import new_model


@pytest.fixture
def from_text(tmp_path):
    """Returns a function that reads a model from the text of a file."""

    def read(text, extension="lp"):
        path = tmp_path / f"model.{extension}"
        path.write_text(text)
        model = new_model("read")
        model.readProblem(str(path))
        return model

    return read
