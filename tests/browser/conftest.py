import pytest

from tests.browser.lab import chromium, jupyter_lab, open_tab


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    """JupyterLab on a shared folder. It needs `browser` so as to be skipped with it."""
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture(scope="package")
def lab(browser, server):
    """One tab on that server, to be left as it was found. Use `lab.notebook(name)`."""
    with open_tab(browser, server) as tab:
        yield tab
