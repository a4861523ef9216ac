import pytest

from tests.browser.lab import chromium, jupyter_lab


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """JupyterLab on an empty folder. It needs `browser` so as to be skipped with it."""
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running
