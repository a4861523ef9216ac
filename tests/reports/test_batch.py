import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import degkit as dk
from degkit._display import progress_listener
from degkit.cli import main
from degkit.reports import batch, make_reports
from degkit.reports.page import page
from degkit.reports.results import FORMAT


@pytest.fixture
def runs(monkeypatch, tmp_path):
    """Stands in for the kernel, and lists the settings that reached it."""
    seen = []

    def produce(template, settings):
        seen.append(settings)
        if settings.threshold == 13:
            raise MemoryError("<too> big")
        results = {"format": FORMAT, "conclusion": [f"<i>{settings.threshold}</i>"]}
        return page("report", "", []), b"", json.dumps(results).encode()

    monkeypatch.setattr(batch, "produce", produce)
    monkeypatch.chdir(tmp_path)
    return seen


def test_a_table_of_rows_with_failures_among_them(runs):
    Path("in").mkdir()
    Path("in/rows.csv").write_text(
        "Name;Data;Threshold;time-unit\n../up;a.csv;;\nindex;a.csv;ten;\n\n<b>;b.csv;13;\n"
        "007;b.csv;2;hours\n../UP;b.csv;3;\n",
        encoding="utf-16",
    )
    line = "report fleet --batch in/rows.csv --threshold 9 --jobs 2 -o out"
    run = CliRunner().invoke(main, line.split())
    assert run.exit_code == 1
    assert "3 reports written, 2 failed" in run.stdout
    assert "threshold must be one number, but it is 'ten'" in run.stderr
    assert {s.threshold: Path(s.data) for s in runs}[9] == Path("in/a.csv").absolute()
    rows = json.loads(Path("out/index.json").read_text())["rows"]
    assert [row["page"] for row in rows] == ["up.html", None, None, "007.html", "UP-2.html"]
    assert rows[2]["error"] == "MemoryError: <too> big"
    html = Path("out/index.html").read_text("utf-8")
    assert not re.search("<b>|<i>|<too>", html)
    assert [(Path("out") / link).exists() for link in re.findall('<a href="(.*?)"', html)] == [
        1
    ] * 3
    assert {path.name for path in Path().iterdir()} == {"in", "out"}
    assert CliRunner().invoke(main, line.split()).stdout == run.stdout  # over the earlier batch


def test_jobs_run_together_and_progress_is_shown(runs, monkeypatch):
    both, produce, done = Barrier(2, timeout=60), batch.produce, []
    monkeypatch.setattr(batch, "produce", lambda *given: (both.wait(), produce(*given))[1])
    token = progress_listener.set(lambda label, fraction: done.append(fraction))
    rows = pd.DataFrame({"threshold": [4, np.nan], "seed": [np.nan, 2]})
    try:
        made = make_reports("fleet", rows, "out", jobs=2, data="example")
    finally:
        progress_listener.reset(token)
    assert (list(made.reports), done) == (["row-1", "row-2"], [0.5, 1])
    assert sorted((s.threshold, s.seed) for s in runs) == [(4, 0), (5, 2)]


def test_a_row_does_not_replace_a_users_notebook(runs):
    Path("a.ipynb").write_text("mine")
    with ThreadPoolExecutor() as pool:
        made = make_reports("fleet", [{"name": "a"}, {}], ".", executor=pool, data="example")
        assert pool.submit(abs, -1).result() == 1  # left open
    assert (list(made.failures), list(made.reports)) == (["a"], ["row-2"])
    assert Path("a.ipynb").read_text() == "mine"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("data,treshold\na,1", {}, "Did you mean 'threshold'"),
        ("data\na", {"treshold": 1}, "Did you mean 'threshold'"),
        ("data,data\na,b", {}, "two columns"),
        ("data,threshold\na,1,5", {}, "Row 2 .* no header"),
        ('data,threshold\n"a,1', {}, "quotation marks"),
        ("data,threshold\n", {}, "no rows"),
        ("", {}, "is empty"),
        ("data\na", {"executor": object()}, "get_executor"),
    ],
)
def test_a_fault_in_the_whole_table_runs_nothing(runs, table, options, message):
    Path("rows.csv").write_text(table)
    with pytest.raises(dk.InputError, match=message):
        make_reports("fleet", "rows.csv", "out", **options)
    assert (runs, Path("out").exists()) == ([], False)


def test_on_a_dask_cluster(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    rows = [{"threshold": "DMI=6"}, {"data": "missing.csv"}, {"threshold": "DMI=5"}]
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster, Client(cluster) as c:
        monkeypatch.chdir(tmp_path)  # The worker stays in another folder.
        dk.datasets.ontario_pavement().to_frame().to_csv("road.csv", index=False)
        shared = {"data": "road.csv", "threshold": "IRI=2", "power": 1, "uncertainty": "none"}
        made = make_reports("asset", rows, "out", executor=c.get_executor(), **shared)
    sooner, later = (report.results["median"] for report in made.reports.values())
    assert later - sooner == pytest.approx(6 / (9.49 - 7.02), rel=0.01)  # a point of DMI
    assert "There is no file" in made.failures["2-missing"]
    assert all(report.notebook.exists() for report in made.reports.values())
