import pytest


@pytest.fixture(autouse=True)
def own_cache_and_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ROUTEPROOF_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
