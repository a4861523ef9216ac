import pytest


@pytest.fixture(autouse=True)
def _no_progress_bars(monkeypatch):
    """A bar appears once work has lasted a second, so it would make outputs depend on the clock."""
    monkeypatch.setenv("TQDM_DISABLE", "1")
