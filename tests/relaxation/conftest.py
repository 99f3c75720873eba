import pytest

from scipplugin._compiled import SWITCH


@pytest.fixture(params=["compiled", "numpy"])
def either_kernel(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setenv(SWITCH, "1")
