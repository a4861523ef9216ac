import os
from pathlib import Path

import pytest

# Tests run side by side; a thread pool in each would only make them queue.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public inspection files, which are not ours to ship."""
    folder = os.environ.get("DEGKIT_PUBLIC_DATA")
    if not folder:
        pytest.skip("DEGKIT_PUBLIC_DATA does not name a folder of public inspection files")
    return Path(folder)
