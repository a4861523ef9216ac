import gc
import os
import re
import shutil
from pathlib import Path

import pytest

# Tests run side by side; a thread pool in each would only make them queue.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)  # or a twentieth of the time goes on looking for garbage


# `pytest -m quick`: the library's own numbers, with no kernel, browser or long simulation.
QUICK = (
    "tests/controls/",
    "tests/data/",
    "tests/destructive/",
    "tests/inference/test_predictive",
    "tests/lifetime/",
    "tests/maintenance/test_age",
    "tests/maintenance/test_policy_c",
    "tests/models/test_",
    "tests/papers/",
    "tests/views/",
    "tests/test_package",
)
SLOW = (
    "test_numerics_agree_with_simulation",
    "test_oumouni_field",
    "test_rounding_hardly_changes",
    "test_simulated_data_gives_its_parameters_back",
    "test_the_optimum_is_global",
    "test_the_rest_of_the_fit_works",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(QUICK) and not any(name in item.nodeid for name in SLOW):
            item.add_marker(pytest.mark.quick)


FETCHED = pytest.StashKey[Path]()


@pytest.fixture(scope="session")
def public_data(request, tmp_path_factory):
    """The folder of public inspection files, which are not ours to ship."""
    folder = os.environ.get("DEGKIT_PUBLIC_DATA")
    if not folder and os.environ.get("DEGKIT_FETCH") == "1":
        folder = request.config.stash[FETCHED] = fetch_into(tmp_path_factory.mktemp("public"))
        os.environ["DEGKIT_PUBLIC_DATA"] = str(folder)
    if not folder:
        pytest.skip("Set DEGKIT_PUBLIC_DATA to a folder of public files, or DEGKIT_FETCH to 1")
    return Path(folder)


def fetch_into(folder):
    """The files that the loader knows, as published and as the CSV files that tests read."""
    from degkit.data import public

    (folder / "originals").mkdir()
    for name in public.FILES:
        shutil.copy(public.locate(name), folder / "originals")
        if name in ("gaas_laser", "alloy_a_crack"):
            table = public.fetch(name).to_frame().set_axis(["unit", "time", "value"], axis=1)
        else:
            table = public.fetch(name, raw=True)
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """The loader knows only some of the public files. A test that needs another is skipped."""
    report, folder = (yield), item.config.stash.get(FETCHED, None)
    if folder and report.failed and call.excinfo:
        named = re.search(rf"{re.escape(str(folder))}\W+(\w+\.csv)", str(call.excinfo.value))
        if named and not (folder / named[1]).exists():
            report.outcome = "skipped"
            report.longrepr = (str(item.path), 0, f"{named[1]} cannot be fetched")
    return report
