"""``degkit report`` in a terminal: Ctrl-C, and an output that is not Unicode."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import degkit as dk

REPORT = [sys.executable, "-m", "degkit", "report", "fleet", "--model", "NoisyGamma"]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
@pytest.mark.parametrize("options", ["", "--batch rows.csv --jobs 2"])
def test_ctrl_c_stops_the_work_and_its_kernels(tmp_path, options):
    (tmp_path / "rows.csv").write_text("seed\n1\n2\n3\n4")
    run = psutil.Popen(
        [
            *REPORT,
            "--data",
            "example",
            "--samples",
            "10000",
            *options.split(),
        ],  # many minutes of work
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a runner may ignore it
    )
    kernels = []
    try:
        while run.poll() is None and not any(k.cpu_times().user > 1.5 for k in kernels):
            time.sleep(0.1)
            kernels = run.children()
        run.send_signal(signal.SIGINT)
        said = run.communicate(timeout=40)[1]
        assert (run.returncode, said.split()[-1], "Traceback" in said) == (1, "Aborted!", False)
        assert not any(kernel.is_running() for kernel in kernels)
        assert [path.name for path in tmp_path.iterdir()] == ["rows.csv"]
    finally:
        for process in filter(psutil.Process.is_running, [run, *kernels]):
            process.kill()


def test_a_letter_that_the_terminal_lacks(tmp_path):
    table = dk.GammaProcess(shape=4, rate=4).simulate(range(6), 3, rng=0).to_frame()
    table.rename(columns={"damage": "wear (μm)"}).to_csv(tmp_path / "a.csv", index=False)
    command = [*REPORT[:-1], "GammaProcess", "--data", "a.csv", "--threshold", "6"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert b"Wrote a-fleet.html" in run.stdout
    assert "6 μm" in (tmp_path / "a-fleet.html").read_text("utf-8")
