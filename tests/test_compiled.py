import warnings

import pytest

from scipplugin import _compiled


@pytest.fixture(autouse=True)
def untold(monkeypatch):
    monkeypatch.delenv(_compiled.SWITCH, raising=False)
    _compiled._warn_once.cache_clear()


def test_missing_kernels_are_mentioned_once():
    with pytest.warns(UserWarning, match="install a C compiler") as caught:
        assert [_compiled.kernel(name) for name in ("pca._absent", "cuts._absent")] == [None, None]
    assert len(caught) == 1


def test_the_switch_chooses_numpy_in_silence(monkeypatch):
    monkeypatch.setenv(_compiled.SWITCH, "1")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert _compiled.kernel("pca._search") is _compiled.kernel("pca._absent") is None
