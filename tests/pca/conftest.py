import pytest

from scipplugin import _compiled


@pytest.fixture(params=["compiled", "numpy"])
def either_search(request, monkeypatch):
    """Runs a test on each of the two searches."""
    if request.param == "numpy":
        monkeypatch.setenv(_compiled.SWITCH, "1")
    elif _compiled.kernel("pca._search") is None:
        pytest.skip("the compiled search was not built")
