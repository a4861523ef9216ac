import pytest

from tests.notebooks.course import ENVIRONMENT


@pytest.fixture(autouse=True)
def _kernel_environment(monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
